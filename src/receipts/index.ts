// A write's record, its transition table, and their storage. `transitions.ts` is the place to start.
export * from './active-write.js';
export * from './events.js';
export * from './fingerprints.js';
export * from './receipt.js';
export * from './receipts.js';
export * from './record.js';
export * from './schedule.js';
export * from './transitions.js';
