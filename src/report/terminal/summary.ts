import { formatDuration } from '../../model/duration.js';
import type { RunPlan, RunResult, SuiteResult, TestResult } from '../../model/results.js';
import { passes } from '../../model/verdict.js';
import { firstFew, count } from '../../model/words.js';
import { percent, testsOf } from '../figures.js';
import { headlineOf, type CommandName } from '../headline.js';
import { problemsOf, testProblem, type Problem } from '../problems.js';
import { columnWidth, linesOf, oneLine } from '../text.js';
import type { Layout } from './layout.js';
import type { Verbosity } from './narrator.js';

const failuresInFull = 25;
const filesNamed = 5;
const flakyShown = 10;
const slowestShown = 3;
const slowMs = 100;

interface SummaryOptions {
  layout: Layout;
  verbosity: Verbosity;
  command: CommandName;
  rerun?: string;
  /** The gate's failures have scrolled away, so they are named again. */
  recap: boolean;
  /** Each failed test has had its line already. */
  toldTests: boolean;
}

/** The end of a run, as paragraphs. The verdict is the last line. */
export function summaryOf(result: RunResult, options: SummaryOptions): string[][] {
  const { layout, verbosity, command, rerun, recap } = options;
  const { paint } = layout;
  const problems = problemsOf(result);
  const ofKind = (...kinds: Problem['kind'][]): Problem[] =>
    problems.filter(({ kind }) => kinds.includes(kind));
  const failedTests = ofKind('test');
  const extras = (): string[][] => [
    flaky(testsOf(result), options),
    slowest(testsOf(result), layout),
    [
      ...result.suites.flatMap((suite) => workLines(suite, result.suites.length > 1)),
      ...(rerun && !testsOf(result).every(passes)
        ? [`Rerun:   ${paint.accent(oneLine(rerun))}`]
        : []),
    ],
  ];
  const { ok, title, detail } = headlineOf(result, command);
  const verdict = paint.bold(paint[ok ? 'good' : 'bad'](title + (detail ? ':' : '.')));
  return [
    ...(result.plan ? planOf(result.plan, layout) : []),
    ...failures(joinAlike(failedTests), options),
    ...snippets(failedTests),
    recap ? ofKind('node').flatMap((problem) => layout.brief(problem)) : [],
    ...ofKind('suite', 'drift', 'run').map((problem) => layout.problem(problem)),
    ...(verbosity === 'quiet' ? [] : extras()),
    parallelHint(result.suites, options),
    layout.wrap(`${verdict} ${detail}`.trimEnd(), '  '),
  ].filter((paragraph) => paragraph.length > 0);
}

function parallelHint(suites: SuiteResult[], { layout, rerun = '' }: SummaryOptions): string[] {
  const suite = suites.find(({ serialOnItsOwn }) => serialOnItsOwn);
  if (!suite) return [];
  const [, flags = ''] = /^npx assure test --failed(.*)/.exec(oneLine(rerun)) ?? [];
  return [
    ...layout.wrap(
      `assure ran ${oneLine(suite.name)} on ${suite.workers} workers, and on its own it runs on one. Its tests may share state.`,
    ),
    `Try:     ${layout.paint.accent(`npx assure test --workers 1${flags}`)}`,
    ...layout.wrap(
      'If that passes, tag what shares state @serial or @lock:NAME, give each worker its own with "perWorker", or set "workers": 1 on the suite.',
    ),
  ];
}

function failures(
  problems: Problem[],
  { layout, verbosity, toldTests }: SummaryOptions,
): string[][] {
  const limit = verbosity === 'verbose' ? Infinity : failuresInFull;
  const paragraphs = problems.slice(0, limit).map((problem) => layout.problem(problem));
  const rest = problems.slice(limit);
  if (rest.length === 0) return paragraphs;
  const names = toldTests ? [] : rest.flatMap((problem) => layout.brief(problem));
  const more = `${count(rest.length, 'more failure')}, named above: --verbose tells each in full.`;
  return [...paragraphs, [...names, ...layout.wrap(more)]];
}

/** The files that one command failed together share a paragraph. */
function joinAlike(problems: Problem[]): Problem[] {
  const groups = new Map<unknown, Problem[]>();
  for (const problem of problems) {
    const { title, place, log, message } = problem;
    const key = title === place?.file ? `${log}\n${message}` : problem;
    if (!groups.get(key)?.push(problem)) groups.set(key, [problem]);
  }
  return [...groups.values()].flatMap(([first, ...others]) => {
    if (!first || others.length === 0) return first ?? [];
    const titles = [first, ...others].map(({ title }) => title);
    return { ...first, title: firstFew(titles, filesNamed), place: undefined };
  });
}

/** Many scenarios share a step, so each snippet is shown once. */
function snippets(problems: Problem[]): string[][] {
  const all = [...new Set(problems.flatMap((problem) => problem.snippets ?? []))];
  if (all.length === 0) return [];
  const indented = all.map((snippet) => linesOf(snippet).map((line) => line && `  ${line}`));
  return [['Define the missing steps, starting from:'], ...indented];
}

function flaky(tests: TestResult[], { layout, verbosity }: SummaryOptions): string[] {
  const all = tests.filter((test) => test.status === 'flaky');
  if (all.length === 0) return [];
  const shown = verbosity === 'verbose' ? all : all.slice(0, flakyShown);
  const lines = shown.flatMap((test) => {
    const message = `passed on attempt ${test.attempts}${test.message ? `, after: ${test.message}` : ''}`;
    return layout.brief({ ...testProblem(test), message });
  });
  const more = all.length > shown.length ? [`  and ${all.length - shown.length} more`] : [];
  return ['Flaky:', ...lines, ...more];
}

function slowest(tests: TestResult[], layout: Layout): string[] {
  const slow = tests.filter((test) => test.durationMs >= slowMs);
  if (slow.length === 0 || tests.length < 2) return [];
  slow.sort((a, b) => b.durationMs - a.durationMs);
  const lines = slow.slice(0, slowestShown).flatMap((test) => {
    const place = layout.place(testProblem(test).place);
    const text = `${formatDuration(test.durationMs).padStart(7)}  ${oneLine(test.name)}`;
    return layout.wrap(layout.spread(text, place === test.name ? '' : place), ' '.repeat(9));
  });
  return ['Slowest:', ...lines];
}

function workLines(
  { name, workers, busy, seed, durationMs }: SuiteResult,
  named: boolean,
): string[] {
  const which = named ? ` (${oneLine(name)})` : '';
  const lines = [];
  if (workers > 0) {
    lines.push(
      `Workers: ${workers}, busy ${percent(busy)} of ${formatDuration(durationMs)}${which}`,
    );
  }
  if (seed !== undefined) lines.push(`Seed:    --order random:${oneLine(seed)}${which}`);
  return lines;
}

function planOf({ steps, suites }: RunPlan, { paint }: Layout): string[][] {
  const width = columnWidth(steps.map(({ name }) => name));
  const gate = steps.flatMap(({ name, kind, check, fix }) => [
    `  ${oneLine(name).padEnd(width)}  ${kind === 'task' ? 'run:  ' : 'check:'} ${oneLine(check)}`,
    ...(fix ? [`${' '.repeat(width + 4)}fix:   ${oneLine(fix)}`] : []),
  ]);
  return [
    gate.length > 0 ? [`${paint.bold('Gate')}, in order:`, ...gate] : [],
    ...suites.map(({ name, tests }) => [
      `${paint.bold(oneLine(name))}: ${count(tests.length, 'test')}`,
      ...tests.map(
        (test) => `  ${oneLine(test.id === test.name ? test.id : `${test.id}  ${test.name}`)}`,
      ),
    ]),
  ];
}
