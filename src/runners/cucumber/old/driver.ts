// A cucumber-js that assure can neither drive nor steer runs as one command, with one result.
import { relative } from 'node:path';
import type { Assurance } from '../../../model/definitions.js';
import { unconstrained } from '../../../model/tests.js';
import type { Listing } from '../../../suite/listing.js';
import type { Driver, DriverContext } from '../../../suite/runner.js';
import type { SuiteExecution, SuiteRun } from '../../../suite/suite-run.js';
import { supervise, type Supervisor } from '../../../suite/supervise.js';
import { describeEnding, succeeded } from '../../../system/process/ending.js';
import { excerptOf } from '../../command/excerpt.js';
import type { CucumberSuite } from '../config.js';
import { FeatureFiles } from '../feature-files.js';
import { hostSetupOf } from '../host-setup.js';
import type { Installed } from '../installed.js';
import type { News } from './protocol.js';
import { orderingTag, refuseTags, sharedCopy } from './refusals.js';
import { runCli } from './start.js';

export class OldCucumberDriver implements Driver {
  private readonly features: FeatureFiles;
  private readonly closing = new AbortController();
  private running?: Promise<unknown>;

  constructor(
    private readonly suite: CucumberSuite,
    private readonly context: DriverContext,
    private readonly installed: Installed,
  ) {
    this.features = new FeatureFiles(installed, suite.cwd, context);
  }

  assurances(): Promise<Assurance[]> {
    this.features.refuseAssurances();
    return Promise.resolve([]);
  }

  list(): Promise<Listing> {
    const { name } = this.suite;
    const { selection, workers = 1 } = this.context.request;
    const paths = this.features.selectedPaths;
    refuseTags(this.features, workers > 1);
    return Promise.resolve({
      tests: [{ ...unconstrained, id: name, key: name, name }],
      selected: paths.length > 0 || selection.paths.length === 0 ? [name] : [],
      excluded: [],
      matchedPaths: paths.map(({ typed }) => typed),
      defaults: { workers: 1 },
    });
  }

  listAfterGate(): Promise<Listing> {
    const text = `${this.features.limit}, so the suite "${this.suite.name}" runs as one command, with one result.`;
    this.context.workspace.emit({ type: 'notice', level: 'info', text });
    return this.list();
  }

  run(run: SuiteRun): Promise<SuiteExecution> {
    return supervise(run, async (supervisor) => {
      const { workers = 1 } = this.context.request;
      if (run.hasCopies && workers > 1) throw sharedCopy(this.features, this.suite.name);
      while (await supervisor.next())
        await supervisor.asOneStep(() => this.runWhole(run, supervisor));
    });
  }

  async close(): Promise<void> {
    this.closing.abort();
    await this.running?.catch(() => {});
  }

  private async runWhole(run: SuiteRun, supervisor: Supervisor): Promise<void> {
    const { suite, context } = this;
    const startedAt = performance.now();
    const heard = new Set<News>();
    const env = { ...run.workerEnv(0), CUCUMBER_WORKER_ID: '0' };
    const args = [...hostSetupOf(suite, context, env).args, ...this.ownArgs(run)];
    const inside = (path: string): string => run.sandboxOf(0)?.inside(path) ?? path;
    supervisor.start(suite.name, 0);
    const { ending, log } = await (this.running = runCli(
      { ...suite, cwd: inside(suite.cwd) },
      context,
      {
        order: {
          bin: inside(this.installed.bin),
          args,
          inspector: context.request.debugging?.inspector,
        },
        env,
        signal: AbortSignal.any([supervisor.halted, this.closing.signal]),
        onNews: (news) => heard.add(news),
      },
    ));
    if (supervisor.halted.aborted) return;
    const ran = { durationMs: Math.round(performance.now() - startedAt), attempts: 1 };
    // cucumber-js passes a run of no scenarios, as after a mistyped tag. That counts as no test.
    const cases = heard.has('started') ? undefined : [];
    if (succeeded(ending) && heard.has('ended'))
      return supervisor.end(suite.name, { ...ran, status: 'passed', cases });
    const early = heard.has('ended') ? '' : ' before the end of its run';
    const cause = succeeded(ending) ? ', as happens when a step or hook calls process.exit()' : '';
    const lead = `cucumber-js ${describeEnding(ending)}${early}${cause}.`;
    const message = [lead, ...excerptOf(log.remembered.join('\n'))].join('\n');
    return supervisor.end(suite.name, { ...ran, status: 'failed', message, log: log.shownPath });
  }

  private ownArgs({ bail, hasCopies }: SuiteRun): string[] {
    // Its configuration may ask for workers, and this version cannot be asked whether it does.
    const needsOne = hasCopies || this.features.tags.some(({ tag }) => orderingTag.test(tag));
    const { workers = needsOne ? 1 : undefined, selection } = this.context.request;
    return [
      ...(workers === undefined ? [] : ['--parallel', String(workers > 1 ? workers : 0)]),
      ...(bail ? ['--fail-fast'] : []),
      ...selection.tags.flatMap((tag) => ['--tags', `(${tag})`]),
      ...selection.names.flatMap((pattern) => ['--name', pattern]),
      ...this.features.selectedPaths.map(({ path, lines }) =>
        [relative(this.suite.cwd, path) || '.', ...lines].join(':'),
      ),
    ];
  }
}
