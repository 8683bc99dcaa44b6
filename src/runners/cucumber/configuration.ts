import type { IResolvedConfiguration, IRunConfiguration } from '@cucumber/cucumber/api';
import type { Variables } from '../../model/definitions.js';
import { markVariable } from '../../system/cleanup/marks.js';
import { api } from './internals/modules.js';
import { locateConfigFile, parseArguments, withoutDefaultParallel } from './internals/sources.js';
import type { CucumberArguments } from './protocol.js';

export interface Configuration extends IResolvedConfiguration {
  /** The paths among the arguments. `runConfiguration` has only those of the file. */
  argumentPaths: string[];
  isCode: boolean;
  /** Undefined if the user wrote none. */
  parallel?: number;
}

/** The configuration that `cucumber-js ARGS` would run with. */
export async function loadConfiguration({ args }: CucumberArguments): Promise<Configuration> {
  const { options, configuration } = parseArguments(args);
  const { paths = [], ...provided } = configuration;
  const file = options.config ?? locateConfigFile();
  const resolved = await withoutDefaultParallel(() =>
    api().loadConfiguration({ file: file ?? false, profiles: options.profile, provided }),
  );
  const { parallel } = resolved.useConfiguration as { parallel?: number };
  resolved.runConfiguration.runtime.parallel = parallel ?? 0;
  return { ...resolved, parallel, argumentPaths: paths, isCode: /\.[cm]?[jt]s$/.test(file ?? '') };
}

export function hasPlugins({ plugins }: Partial<IRunConfiguration>): boolean {
  return (plugins?.specifiers.length ?? 0) > 0;
}

let adopted: Variables = { ...process.env } as Variables;

/**
 * A process that was started ahead of time takes on the environment of its job. Only what assure
 * has changed is touched, so what a configuration file has set stays.
 */
export function adoptEnvironment(env: Variables): void {
  for (const name of Object.keys(adopted))
    if (!(name in env) && name !== markVariable) delete process.env[name];
  for (const [name, value] of Object.entries(env))
    if (adopted[name] !== value && name !== markVariable) process.env[name] = value;
  adopted = env;
}
