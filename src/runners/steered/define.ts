import { anyText, list, optional } from '../../schema/shapes.js';
import type { Runner } from '../../suite/runner.js';
import type { Adapter } from './adapter.js';
import type { SteeredConfig } from './config.js';

interface SteeredOptions<Name extends string> {
  name: Name;
  title: string;
  load: () => Promise<Adapter>;
  /** Its adapter can join the reports of several machines. */
  merges?: boolean;
}

/** A runner that keeps its own workers, and that assure steers from inside. */
export function steeredRunner<Name extends string>({
  name,
  title,
  load,
  merges,
}: SteeredOptions<Name>): Runner<SteeredConfig<Name>> {
  const extension = `.${name}`;
  return {
    name,
    title,
    keys: { args: optional(list(anyText, 'a list'), `Further arguments for ${title}.`) },
    describe: ({ args = [] }) => [['run', [name, ...args].join(' ')]],
    testFiles: () => [`${name}.config.*`, 'test', 'tests', 'e2e', '**/__tests__'],
    selectsBy: ['tags', 'name'],
    inspects: true,
    rawReport: merges
      ? {
          extension,
          merge: async (merged, context) =>
            (await import('./merge.js')).mergeParts(merged, context, {
              extension,
              title,
              adapter: await load(),
            }),
        }
      : undefined,
    async open(suite, context) {
      const [{ openDriver }, adapter] = await Promise.all([import('./open.js'), load()]);
      return openDriver({ suite, context, adapter, title });
    },
  };
}
