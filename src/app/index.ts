import type { ModuleContext } from '../actions/module/module-context.js';
import type { RunResult } from '../model/results.js';
import type { AssuranceConfig, Config, TaskConfig } from '../project/config-types.js';
import type { GateOptions, TestOptions } from './options.js';

export { eventually } from '../actions/module/eventually.js';

/** True or nothing holds; false or a failed assertion is unmet; a `$` result goes by its exit code. */
type Verdict = boolean | void | { exitCode: number | null };

/** As in config, and `check` and `fix` may be functions. */
interface AssuranceModule<Fields> extends Omit<AssuranceConfig, 'check' | 'fix'> {
  /** Makes it the check and the fixer of each member of this pool. */
  pool?: string;
  check:
    AssuranceConfig['check'] | ((context: ModuleContext<Fields>) => Verdict | PromiseLike<Verdict>);
  fix?: AssuranceConfig['fix'] | ((context: ModuleContext<Fields>) => unknown);
}

/** As in config, and `run` may be a function. */
interface TaskModule extends Omit<TaskConfig, 'run'> {
  run: TaskConfig['run'] | ((context: ModuleContext) => unknown);
}

/** The default export of `assure/assure_NAME.ts`. It gives types, and returns its argument. */
export function defineAssurance<Fields = Record<string, unknown>>(
  assurance: AssuranceModule<Fields>,
): AssuranceModule<Fields> {
  return assurance;
}

/** The default export of `tasks/NAME.ts`. It gives types, and returns its argument. */
export function defineTask(task: TaskModule): TaskModule {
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
