import { anyText, command, list, optional } from '../../schema/shapes.js';
import type { Runner } from '../../suite/runner.js';
import type { Adapter } from './adapter.js';
import type { SteeredConfig } from './config.js';
import { mergeParts } from './merge.js';

interface SteeredOptions<Name extends string> {
  name: Name;
  title: string;
  adapter: Adapter;
}

/** A runner that keeps its own workers, and that assure steers from inside. */
export function steeredRunner<Name extends string>({
  name,
  title,
  adapter,
}: SteeredOptions<Name>): Runner<SteeredConfig<Name>> {
  const extension = `.${name}`;
  return {
    name,
    title,
    keys: {
      command: optional(command, `The project's own command, which starts ${title} once.`),
      args: optional(list(anyText, 'a list'), `Further arguments for ${title}.`),
    },
    checkConfig: refuseSlots,
    describe: ({ command: own, args = [] }) => [
      ['run', own],
      [own ? 'steers' : 'run', [name, ...args].join(' ')],
    ],
    testFiles: () => [`${name}.config.*`, 'test', 'tests', 'e2e', '**/__tests__'],
    selectsBy: ['tags', 'name'],
    inspects: true,
    sharesFiles: adapter.sharesFiles,
    rawReport: adapter.merge && {
      extension,
      merge: (merged, context) => mergeParts(merged, context, { extension, title, adapter }),
    },
    async open(suite, context) {
      // Imported here, so that a run with no such suite loads neither semver nor the globber.
      const { openDriver } = await import('./open.js');
      return openDriver({ suite, context, adapter, title });
    },
  };
}

export function refuseSlots(config: {
  command?: string;
}): { key: string; problem: string } | undefined {
  const slot = /(?<!\$)\{(files|shards?|junit)\}/.exec(config.command ?? '')?.[0];
  const problem = `has ${slot}, which only a suite without "runner" fills in.`;
  return slot ? { key: 'command', problem } : undefined;
}
