import { pathToFileURL } from 'node:url';
import type * as vitest from 'vitest/node';
import { requireIn } from '../steered/inside/host.js';

export interface OpenVitest {
  instance: vitest.Vitest;
  /** The file filters among its arguments. */
  filters: string[];
  /** Makes one of Vitest's own reporters. */
  builtIn(name: 'blob' | 'json', outputFile: string): Promise<vitest.Reporter>;
  addReporter(reporter: vitest.Reporter): void;
}

/** Does what `vitest run ARGS` does before it looks for tests. The arguments override `defaults`. */
export async function openVitest(
  home: string,
  args: string[],
  defaults: vitest.CliOptions,
): Promise<OpenVitest> {
  const load = async (name: string): Promise<unknown> =>
    import(pathToFileURL(requireIn(home).resolve(name)).href);
  Object.assign(process.env, { TEST: 'true', VITEST: 'true' });
  process.env.NODE_ENV ??= 'test';
  const api = (await load('vitest/node')) as typeof vitest;
  const { filter, options } = api.parseCLI(['vitest', 'run', ...args]);
  const { exclude, ...given } = options;
  const all = {
    ...defaults,
    ...given,
    ...(defaults.coverage && { coverage: { ...given.coverage, ...defaults.coverage } }),
    ...(exclude && { cliExclude: [exclude].flat() }),
    ...(filter.some((one) => one.includes(':')) && { includeTaskLocation: true }),
    watch: false,
  };
  const instance = await api.createVitest('test', all);
  return {
    instance,
    filters: filter,
    async builtIn(name, outputFile) {
      const from =
        'ReportersMap' in api ? api : ((await load('vitest/reporters')) as typeof vitest);
      return new from.ReportersMap[name]({ outputFile });
    },
    // A plugin could add one too, but is not called in a config that has projects.
    addReporter: (reporter) => (Reflect.get(instance, 'reporters') as unknown[]).push(reporter),
  };
}

/** Runs a program's work, and ends as Vitest's own command does if that throws. */
export function asVitest(
  work: () => Promise<void>,
  tell: (error: unknown) => unknown = () => {},
): void {
  work().catch(async (error: unknown) => {
    process.stderr.write(`${String((error as Error | undefined)?.stack ?? error)}\n`);
    await tell(error);
    process.exit(1);
  });
}
