// Runs in Playwright's main process, beside the user's reporters.
import type * as playwright from '@playwright/test/reporter';
import { ranksOf, textOfError } from '../steered/inside/plugins.js';
import { Link, runnerSettings } from '../steered/inside/link.js';
import { noteOnly } from '../steered/inside/worker.js';
import type { CaseReport } from '../steered/protocol.js';
import { fixtureMark, needsOurTest } from './fixture-mark.js';
import { choosableIn, type Choosable } from './projects.js';
import { itemOf, pathOf, reorder, titlesOf } from './steering.js';

type Preprocessing = Parameters<NonNullable<playwright.Reporter['preprocess']>>[0];

export default class AssureReporter implements playwright.Reporter {
  private readonly link = new Link();
  private readonly open = new Set<playwright.TestCase>();
  private chosen?: string[];
  private listing?: Promise<string[] | undefined>;
  private begun = new Set<string>();
  private hasOnly = false;
  private hasErrors = false;
  private isCancelled = false;
  /** Those that nothing but a fault could leave out. */
  private readonly mustRun = new Set<string>();

  constructor() {
    // A Playwright that a test starts is left alone.
    if (process.env.PW_TEST_REPORTER?.endsWith('playwright-reporter.cjs'))
      delete process.env.PW_TEST_REPORTER;
  }

  printsToStdio(): boolean {
    return false;
  }

  async preprocess({ config, suite, testRun }: Preprocessing): Promise<void> {
    if (!runnerSettings().canPause) return;
    const choosable = choosableIn(suite, runnerSettings().patterns, testRun);
    const { tests, items } = choosable;
    const chosen = (this.chosen = (await this.list(config, suite, choosable)) ?? []);
    const kept = new Set(chosen);
    for (const test of tests) if (!kept.has(test.id)) testRun.exclude(test);
    const ranks = ranksOf(items, chosen);
    if (ranks) reorder(suite, ranks, testRun);
  }

  onBegin(config: playwright.FullConfig, suite: playwright.Suite): void {
    const tests = suite.allTests();
    for (const test of tests) this.open.add(test);
    const choosable = choosableIn(suite, runnerSettings().patterns);
    const { items } = choosable;
    if (!this.chosen && !this.hasErrors) this.listing = this.list(config, suite, choosable);
    this.begun = new Set(tests.map(({ id }) => id));
    // Under `--list`, an older Playwright ignores a `.only`, so assure may not know of it yet.
    const withOnly = new Set(items.flatMap(({ test, path }) => (test?.hasOnly ? path : [])));
    withOnly.forEach(noteOnly);
    this.hasOnly = withOnly.size > 0;
  }

  onTestBegin(test: playwright.TestCase, { parallelIndex }: playwright.TestResult): void {
    if (parallelIndex >= 0) this.link.notify('started', test.id, parallelIndex);
  }

  onTestEnd(test: playwright.TestCase): void {
    // A retry may follow, also of a test that passed in a serial group.
    const isFinal =
      test.results.length > test.retries ||
      (test.outcome() === 'expected' && !itemOf(test).test?.isSerial);
    if (isFinal) this.report(test);
    else this.link.notify('alive');
  }

  onError(error: playwright.TestError): void {
    // The tests that it left out say so themselves.
    if (/^\S*Testing stopped early/.test(error.message ?? '')) return;
    this.hasErrors = true;
    this.link.notify('problem', error.value ?? textOfError(error));
  }

  async onEnd(): Promise<{ status: 'failed' } | undefined> {
    const listedEarlier = await this.listing;
    // Playwright's own --shard and --last-failed, or a `.only`, may have left out some that assure chose.
    const chosen = this.chosen ?? (this.hasOnly ? listedEarlier : undefined) ?? [];
    const leftOut = chosen.filter((ref) => !this.begun.has(ref) && !this.mustRun.has(ref));
    for (const test of this.open) if (test.results.length > 0) this.report(test);
    // Only now, since a file that does not load leaves every test out, and that is told later.
    for (const ref of this.hasErrors ? [] : leftOut) this.link.notify('report', ref, [], {});
    await this.link.call('done');
    // The later steps of a script must not take a listing for tests that passed.
    return this.isCancelled && runnerSettings().isWrapped ? { status: 'failed' } : undefined;
  }

  private async list(
    { workers }: playwright.FullConfig,
    suite: playwright.Suite,
    { items, refusal }: Choosable,
  ): Promise<string[] | undefined> {
    const alsoRuns = suite.allTests().length - items.length;
    const whyNoClaims = fixtureMark in globalThis ? undefined : needsOurTest;
    for (const { ref, test } of items) if (test?.needsOwnStart) this.mustRun.add(ref);
    const chosen = await this.link.choose(items, { workers, alsoRuns, whyNoClaims, refusal });
    this.isCancelled = !chosen;
    return chosen;
  }

  private report(test: playwright.TestCase): void {
    if (this.open.delete(test)) this.link.notify('report', test.id, [caseOf(test)], {});
  }
}

function caseOf(test: playwright.TestCase): CaseReport {
  const ran = test.results.filter(({ workerIndex }) => workerIndex >= 0);
  const failed = ran.findLast(
    ({ status }) => status !== test.expectedStatus && status !== 'skipped',
  );
  const told = failed ?? ran.at(-1);
  const outcome = test.outcome();
  // Playwright calls a test skipped also if it was interrupted, or if one before it failed.
  const skipped = test.expectedStatus === 'skipped' ? 'skipped' : 'not-run';
  const status = ({ expected: 'passed', unexpected: 'failed', flaky: 'flaky', skipped } as const)[
    outcome
  ];
  const errors = failed?.errors.map((error) => error.value ?? textOfError(error)).join('\n\n');
  const messages = {
    passed: undefined,
    skipped: test.annotations.find(({ type }) => type === 'skip' || type === 'fixme')?.description,
    'not-run': 'Playwright did not run it to its end',
    failed: errors || `It was expected to be ${test.expectedStatus}, and was ${failed?.status}.`,
    flaky: errors,
  };
  return {
    titles: titlesOf(test),
    tags: test.tags,
    claimKey: test.id,
    path: pathOf(test),
    line: test.location.line,
    status,
    attempts: status === 'skipped' ? 0 : ran.length,
    durationMs: ran.reduce((sum, { duration }) => sum + Math.max(0, duration), 0),
    message: messages[status],
    output: [...(told?.stdout ?? []), ...(told?.stderr ?? [])].join(''),
    attachments: ran
      .flatMap(({ attachments }) => attachments)
      .flatMap(({ name, path }) => (path ? { name, path } : [])),
  };
}
