// A request, its context and its answer.
export * from './answers.js';
export * from './context.js';
export * from './preferences.js';
export * from './record-answer.js';
export * from './request.js';
export * from './target.js';
