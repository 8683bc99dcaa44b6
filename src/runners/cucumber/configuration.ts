import type { IResolvedConfiguration } from '@cucumber/cucumber/api';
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
