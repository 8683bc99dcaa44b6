// One line for each runner.
export { command } from './command/runner.js';
export { cucumber } from './cucumber/runner.js';
