import { realpathSync } from 'node:fs';
import { createRequire } from 'node:module';
import type { Config } from '@jest/types';
import type * as cli from 'jest-cli';
import type * as config from 'jest-config';
import { requireIn } from '../steered/inside/host.js';

export interface JestSetup {
  argv: Config.Argv;
  projects: string[];
  globalConfig: Config.GlobalConfig;
  /** Loads Jest's own packages. */
  require: NodeJS.Require;
}

/** What `jest ARGS` would run with. */
export async function readConfig(home: string, args: string[]): Promise<JestSetup> {
  process.env.NODE_ENV ??= 'test';
  const fromCli = createRequire(requireIn(home).resolve('jest-cli'));
  const argv = await parse(args, fromCli);
  const projects = argv.projects ?? [realpathSync(process.cwd())];
  // Jest reads it again when it runs, and warns then.
  const { warn } = console;
  Object.assign(console, { warn() {} });
  const { globalConfig } = await (fromCli('jest-config') as typeof config)
    .readConfigs(argv, projects)
    .finally(() => Object.assign(console, { warn }));
  const require = createRequire(fromCli.resolve('@jest/core'));
  return { argv, projects, globalConfig, require };
}

/** Jest 29 exports only the options of its parser. */
async function parse(args: string[], fromCli: NodeJS.Require): Promise<Config.Argv> {
  const { buildArgv, yargsOptions } = fromCli('jest-cli') as Partial<typeof cli>;
  if (buildArgv) return buildArgv(args);
  const yargs = fromCli('yargs/yargs') as (words: string[]) => {
    options(all: unknown): { strictOptions(): { parse(): object } };
  };
  const parsed = Object.entries(yargs(args).options(yargsOptions).strictOptions().parse());
  return Object.fromEntries(parsed.filter(([name]) => !name.includes('-'))) as Config.Argv;
}
