// General helpers, and the errors. The commands import single files from here, so that they start fast.
export * from './batch.js';
export * from './check.js';
export * from './clock.js';
export * from './env.js';
export * from './errors.js';
export * from './files.js';
export * from './json.js';
export * from './lease.js';
export * from './log.js';
export * from './loopback.js';
export * from './nearest.js';
export * from './read-up-to.js';
export * from './schema.js';
export * from './single-flight.js';
export * from './tasks.js';
export * from './trace.js';
export * from './version.js';
