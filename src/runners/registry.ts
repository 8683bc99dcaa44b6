// One line for each runner.
export { command } from './command/runner.js';
export { cucumber } from './cucumber/runner.js';
export { jest } from './jest/runner.js';
export { mocha } from './mocha/runner.js';
export { node } from './node/runner.js';
export { playwright } from './playwright/runner.js';
export { vitest } from './vitest/runner.js';
