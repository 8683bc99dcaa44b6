import { relative } from 'node:path';
import { Failure } from '../../model/failure.js';
import { unconstrained } from '../../model/tests.js';
import type { Listing } from '../../suite/listing.js';
import type { Driver } from '../../suite/runner.js';
import type { SuiteExecution, SuiteRun } from '../../suite/suite-run.js';
import { supervise } from '../../suite/supervise.js';
import { isWithin } from '../../system/files/io.js';
import { describeEnding, succeeded } from '../../system/process/ending.js';
import type { SteeredSuite } from './suite.js';
import { startRunner } from './runner-process.js';

const runsNoTest =
  /^(--(help|version|list[\w-]*(=.*)?|showConfig|clear-?[cC]ache|collectTests)|-h)$/;

/** Runs a runner that cannot be steered as its own command, with one result. */
export class PlainDriver implements Driver {
  readonly printsItself = true;
  readonly isHandedOver = true;

  constructor(
    private readonly steered: SteeredSuite,
    private readonly why: string,
  ) {}

  list(): Promise<Listing> {
    const { suite, context } = this.steered;
    const { selection } = context.request;
    if (selection.tags.length + selection.names.length > 0) {
      throw new Failure('usage', `${this.why}, so --tags and --name cannot select its tests.`, {
        hint: "Give the runner's own flags after --.",
      });
    }
    const { name } = suite;
    return Promise.resolve({
      tests: [{ ...unconstrained, id: name, key: name, name }],
      selected: this.paths.length > 0 || selection.paths.length === 0 ? [name] : [],
      excluded: [],
      matchedPaths: this.paths.map(({ typed }) => typed),
      defaults: { workers: 1 },
    });
  }

  listAfterGate(): Promise<Listing> {
    return this.list();
  }

  run(run: SuiteRun): Promise<SuiteExecution> {
    const { suite, context, adapter, installed } = this.steered;
    const text = `${this.why}, so the suite "${suite.name}" runs as one command, with one result.\nThat leaves out @needs, @lock and @uses, shards and their copies, the suite's "timeout", and --failed or --shard by test.`;
    run.emit({ type: 'notice', level: 'warning', text });
    const args = [
      installed.bin,
      ...(adapter.plainArgs?.([...(suite.config.args ?? []), ...context.request.args]) ?? []),
      ...(suite.config.args ?? []),
      ...this.paths.map(({ path, lines }) =>
        [relative(suite.cwd, path) || '.', ...lines].join(':'),
      ),
      ...context.request.args,
    ];
    return supervise(run, async (supervisor) => {
      const [test] = (await supervisor.next()) ?? [];
      if (!test) return;
      const started = performance.now();
      supervisor.start(test.id, 0);
      const runner = await startRunner(this.steered, { args }, run.workerEnv(0));
      runner.stopOn(supervisor.halted);
      const ending = await runner.ended;
      if (supervisor.halted.aborted) return;
      const success = args.some((word) => runsNoTest.test(word)) ? 'skipped' : 'passed';
      await supervisor.end(test.id, {
        status: succeeded(ending) ? success : 'failed',
        durationMs: Math.round(performance.now() - started),
        attempts: 1,
        message: succeeded(ending) ? undefined : `${this.steered.title} ${describeEnding(ending)}`,
      });
      await supervisor.next();
    });
  }

  async close(): Promise<void> {}

  private get paths(): SteeredSuite['context']['request']['selection']['paths'] {
    const { suite, context } = this.steered;
    return context.request.selection.paths.filter(({ path }) => isWithin(path, suite.cwd));
  }
}
