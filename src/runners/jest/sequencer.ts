import type { Test, TestContext } from '@jest/test-result';
import { entryPath } from '../../system/entry.js';
import type { Link } from '../steered/inside/link.js';
import { becomeWorker } from '../steered/inside/worker.js';
import type { RunnerFacts } from '../steered/protocol.js';

interface Sequencer {
  sort(tests: Test[]): Test[] | Promise<Test[]>;
  cacheResults(tests: Test[], results: unknown): void;
}

export type SequencerClass = new (options: unknown) => Sequencer;

export function refOf({ context, path }: Test): string {
  return `${context.config.id} ${path}`;
}

/** The user's sequencer, after which assure chooses among the files. */
export function sequencerFor(
  Theirs: SequencerClass,
  link: Link,
  facts: RunnerFacts,
): SequencerClass {
  return class extends Theirs {
    private readonly original = new Map<TestContext, TestContext>();

    override async sort(tests: Test[]): Promise<Test[]> {
      const sorted = await super.sort(tests);
      const items = sorted.map((test) => ({
        ref: refOf(test),
        path: test.path,
        project: test.context.config.displayName?.name,
      }));
      const chosen = await link.choose(items, facts);
      if (!chosen) return process.exit(0);
      // Jest may run them all in this process.
      becomeWorker(0);
      const contexts = new Map(sorted.map(({ context }) => [context, withOurSetUp(context)]));
      for (const [theirs, ours] of contexts) this.original.set(ours, theirs);
      const byRef = new Map(sorted.map((test) => [refOf(test), test]));
      return chosen
        .flatMap((ref) => byRef.get(ref) ?? [])
        .map((test) => ({ ...test, context: contexts.get(test.context) ?? test.context }));
    }

    override cacheResults(tests: Test[], results: unknown): void {
      const theirs = tests.map((test) => ({
        ...test,
        context: this.original.get(test.context) ?? test.context,
      }));
      super.cacheResults(theirs, results);
    }
  };
}

function withOurSetUp(context: TestContext): TestContext {
  const { config } = context;
  const setupFilesAfterEnv = [entryPath('jest-setup.cjs'), ...config.setupFilesAfterEnv];
  const ours = String.raw`[\\/]dist[\\/]lib[\\/]jest-setup\.cjs$`;
  const transformIgnorePatterns = [...config.transformIgnorePatterns, ours];
  return { ...context, config: { ...config, setupFilesAfterEnv, transformIgnorePatterns } };
}
