import type { IResolvedConfiguration, IRunConfiguration } from '@cucumber/cucumber/api';
import type { Variables } from '../../model/definitions.js';
import { markVariable } from '../../system/cleanup/marks.js';
import { api } from './internals/modules.js';
import { locateConfigFile, parseArguments } from './internals/sources.js';
import type { CucumberArguments } from './protocol.js';

export interface Configuration extends IResolvedConfiguration {
  /** The paths among the arguments. `runConfiguration` has only those of the file. */
  argumentPaths: string[];
  isCode: boolean;
}

/** The configuration that `cucumber-js ARGS` would run with. */
export async function loadConfiguration({ args }: CucumberArguments): Promise<Configuration> {
  const { options, configuration } = parseArguments(args);
  const { paths = [], ...provided } = configuration;
  const file = options.config ?? locateConfigFile();
  const resolved = await api().loadConfiguration({
    file: file ?? false,
    profiles: options.profile,
    provided,
  });
  return { ...resolved, argumentPaths: paths, isCode: /\.[cm]?[jt]s$/.test(file ?? '') };
}

export function hasPlugins({ plugins }: Partial<IRunConfiguration>): boolean {
  return (plugins?.specifiers.length ?? 0) > 0;
}

/** A process that was started ahead of time takes on the environment of its job. */
export function adoptEnvironment(given: Variables): void {
  // Its own mark stays, or the daemons that its steps start would not be found.
  const env = { ...given, [markVariable]: process.env[markVariable] ?? '' };
  for (const name of Object.keys(process.env)) if (!(name in env)) delete process.env[name];
  for (const [name, value] of Object.entries(env))
    if (process.env[name] !== value) process.env[name] = value;
}
