// Jest's flags for reporters and set-up files would replace the user's own, and it has no plugins.
// So assure adds to its config, as its own command has read it.
import { createRequire } from 'node:module';
import type { Config } from '@jest/types';
import type * as config from 'jest-config';
import { requireIn } from '../steered/inside/plugins.js';

export type JestConfigs = Awaited<ReturnType<typeof config.readConfigs>>;

export const usualReporters: Config.ReporterConfig[] = [['default', {}]];

/** Loads Jest's own packages, as its core does. */
export function requireOfJest(home: string): NodeJS.Require {
  const fromCli = createRequire(requireIn(home).resolve('jest-cli'));
  return createRequire(fromCli.resolve('@jest/core'));
}

/** Has `around` read the config when Jest's command is about to. It may change `argv` first. */
export function aroundReadConfigs(
  home: string,
  around: (argv: Config.Argv, read: () => Promise<JestConfigs>) => Promise<JestConfigs>,
): void {
  const owner = requireOfJest(home)('jest-config') as typeof config;
  const { readConfigs } = owner;
  const ours: typeof readConfigs = (argv, ...rest) => {
    Reflect.set(owner, 'readConfigs', readConfigs);
    return around(argv, () => readConfigs(argv, ...rest));
  };
  if (!Reflect.set(owner, 'readConfigs', ours))
    throw new Error('assure cannot add to the config of this version of Jest.');
}
