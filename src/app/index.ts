import type { RunResult } from '../model/results.js';
import type { AssuranceConfig, Config, TaskConfig } from '../project/config-types.js';
import type { GateOptions, TestOptions } from './options.js';

export { eventually } from '../gate/eventually.js';

/** The default export of `assure/assure_NAME.ts`. It gives types, and returns its argument. */
export function defineAssurance(assurance: AssuranceConfig): AssuranceConfig {
  return assurance;
}

/** The default export of `tasks/NAME.ts`. It gives types, and returns its argument. */
export function defineTask(task: TaskConfig): TaskConfig {
  return task;
}

/** The default export of a config file that is code. It gives types, and returns its argument. */
export function defineConfig(config: Config): Config {
  return config;
}

/** Runs `assure gate`, printing nothing. It does not reject: look at `exitCode`. */
export async function runGate(options: GateOptions = {}): Promise<RunResult> {
  return (await import('./api.js')).gate(options);
}

/** Runs `assure test`, printing nothing. It does not reject: look at `exitCode`. */
export async function runTests(options: TestOptions = {}): Promise<RunResult> {
  return (await import('./api.js')).tests(options);
}
