import type { AggregatedResult, Test } from '@jest/test-result';
import type { Config } from '@jest/types';
import type { Link } from '../steered/inside/link.js';
import { openInspectorIfAsked } from '../steered/inside/worker.js';
import type { RunnerFacts } from '../steered/protocol.js';

interface Sequencer {
  sort(tests: Test[]): Test[] | Promise<Test[]>;
  allFailedTests(tests: Test[]): Test[] | Promise<Test[]>;
  cacheResults(tests: Test[], results: AggregatedResult): void;
}

export type SequencerClass = new (options: unknown) => Sequencer;

interface SequencerOptions {
  link: Link;
  facts: RunnerFacts;
  /** Jest will narrow the files again, after it has sorted them. */
  onlyFailures: boolean;
  /** Called with the results once they are whole, with their coverage. */
  onResults: (results: AggregatedResult) => void;
}

/** The id of each project, in the order of the config. Before Jest 28 it is the `name`. */
const projects: string[] = [];
const idOf = (config: Config.ProjectConfig): string =>
  config.id ?? (Reflect.get(config, 'name') as string);

export function noteProjects(configs: Config.ProjectConfig[]): void {
  projects.push(...configs.map(idOf));
}

/** A project's id is a hash of its folder, which is another in each sandbox. */
export function refOf({ context: { config }, path }: Test): string {
  return `${projects.indexOf(idOf(config))} ${path}`;
}

/** The user's sequencer, after which assure chooses among the files. */
export function sequencerFor(
  Theirs: SequencerClass,
  { link, facts, onlyFailures, onResults }: SequencerOptions,
): SequencerClass {
  async function choose(tests: Test[]): Promise<Test[]> {
    const items = tests.map((test) => ({
      ref: refOf(test),
      path: test.path,
      project: test.context.config.displayName?.name,
    }));
    const chosen = await link.chooseOrExit(items, facts);
    // Under a debugger Jest has one worker, which is this process.
    openInspectorIfAsked();
    const byRef = new Map(tests.map((test) => [refOf(test), test]));
    return chosen.flatMap((ref) => byRef.get(ref) ?? []);
  }

  return class extends Theirs {
    override async sort(tests: Test[]): Promise<Test[]> {
      const sorted = await super.sort(tests);
      return onlyFailures ? sorted : choose(sorted);
    }

    override async allFailedTests(tests: Test[]): Promise<Test[]> {
      const failed = await super.allFailedTests(tests);
      return onlyFailures ? choose(failed) : failed;
    }

    override cacheResults(tests: Test[], results: AggregatedResult): void {
      super.cacheResults(tests, results);
      onResults(results);
    }
  };
}
