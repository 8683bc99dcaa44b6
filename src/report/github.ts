import { appendFileSync, statSync } from 'node:fs';
import { resolve } from 'node:path';
import { unescape } from 'node:querystring';
import { formatDuration } from '../model/duration.js';
import { messageOf } from '../model/failure.js';
import type { RunResult } from '../model/results.js';
import { count, formatPlace } from '../model/words.js';
import { portablePath } from '../system/files/io.js';
import { looks, nodesOf, testsOf, testWords, wordFor } from './figures.js';
import { headlineOf, headlineText } from './headline.js';
import { markup, type Markup } from './html/markup.js';
import { problemsOf, problemText, testProblem, unexplained, type Problem } from './problems.js';
import { clip, firstLine, linesOf, oneLine, printable } from './text.js';

/** GitHub shows ten annotations of each level for a step, and drops a summary over 1 MiB. */
const annotationLimit = 10;
const summaryBytes = 1_000_000;
const rowLimit = 50;

interface GithubOptions {
  env: NodeJS.ProcessEnv;
  out: NodeJS.WritableStream;
  root: string;
}

export function reportToGithub(result: RunResult, { env, out, root }: GithubOptions): void {
  const problems = problemsOf(result);
  if (problems.length === 0) problems.push(...unexplained(result));
  const flaky = testsOf(result)
    .filter((test) => test.status === 'flaky')
    .map((test) => ({ ...testProblem(test), title: `Flaky: ${test.name}` }));
  const annotate = (level: string, { place, ...problem }: Problem): void => {
    const file = place && portablePath(env.GITHUB_WORKSPACE ?? root, resolve(root, place.file));
    const line = place && (place.line ?? lineInStack(problem.message, place.file));
    const properties = { file, line, title: clip(problem.title, 200) };
    out.write(command(level, properties, problemText(problem) || wordFor(problem.status)));
  };
  for (const problem of problems.slice(0, annotationLimit)) annotate('error', problem);
  for (const problem of flaky.slice(0, annotationLimit)) annotate('warning', problem);

  const path = env.GITHUB_STEP_SUMMARY;
  if (!path) return;
  try {
    const used = statSync(path, { throwIfNoEntry: false })?.size ?? 0;
    appendFileSync(path, fitted(summaryOf(result, [...problems, ...flaky]), summaryBytes - used));
  } catch (error) {
    out.write(command('warning', {}, `The job summary was not written: ${messageOf(error)}`));
  }
}

/** The line of the first frame in `file`. A runner may give paths whole, or from a folder of its own. */
function lineInStack(message: string, file: string): number | undefined {
  for (const text of linesOf(message)) {
    const frame = clip(text, 1000).replaceAll('\\', '/');
    const [, path = '', line] =
      /^\s*File "(.+)", line (\d+)/.exec(frame) ??
      /^\s*at .*? \((.+?):(\d+)(?::\d+)?\)/.exec(frame) ??
      /^\s*(?:at (?:async )?|[❯#] (?:\S+ (?=\S+:\d))?)?(.+?):(\d+)/.exec(frame) ??
      [];
    if (!line || path.includes('node_modules/')) continue;
    const plain = (path.startsWith('file:') ? unescape(path) : path).replace(/^\.\//, '');
    if (`/${plain}`.endsWith(`/${file}`) || file.endsWith(`/${plain}`)) return Number(line);
  }
  return undefined;
}

function command(
  name: string,
  properties: Record<string, string | number | undefined>,
  message: string,
): string {
  const list = Object.entries(properties)
    .filter(([, value]) => value !== undefined)
    .map(([key, value]) => `${key}=${oneLine(`${value}`).replace(/[%:,]/g, encodeURIComponent)}`);
  const data = clip(printable(message), 4000).replace(/[%\n]/g, encodeURIComponent);
  return `::${name}${list.length > 0 ? ' ' : ''}${list.join(',')}::${data}\n`;
}

function summaryOf(result: RunResult, problems: Problem[]): Markup[] {
  const headline = headlineOf(result);
  const more = problems.length - rowLimit;
  return [
    markup`<h3>${headline.ok ? '✅' : '❌'} assure · ${headlineText(headline)}</h3>`,
    ...problems.slice(0, rowLimit).map((problem, index) => problemBlock(problem, index < 5)),
    markup`${more > 0 && markup`<p>And ${more} more.</p>`}`,
    table(
      ['Suite', 'Status', 'Tests', 'Time'],
      result.suites.map((suite) => [
        suite.name,
        `${looks[suite.status].mark} ${wordFor(suite.status)}`,
        testWords([suite]),
        formatDuration(suite.durationMs),
      ]),
    ),
    table(
      ['Gate', 'Status', 'Found', 'Time'],
      nodesOf(result).map(({ name, status, message, durationMs }) => [
        name,
        `${looks[status].mark} ${status}`,
        firstLine(message),
        formatDuration(durationMs),
      ]),
    ),
  ];
}

function problemBlock(problem: Problem, open: boolean): Markup {
  const where = problem.place && markup` in <code>${clip(formatPlace(problem.place), 300)}</code>`;
  const title = markup`${looks[problem.status].mark} <code>${clip(problem.title, 300)}</code>`;
  const text = markup`<pre>${clip(problemText(problem), 4000)}</pre>`;
  return markup`<details${open && ' open'}><summary>${title}${where}</summary>${text}</details>`;
}

function table(heads: string[], rows: string[][]): Markup {
  if (rows.length === 0) return markup``;
  const body = rows.slice(0, rowLimit).map(([name = '', ...cells]) => {
    const rest = cells.map((cell) => markup`<td>${cell}</td>`);
    return markup`<tr><td><code>${clip(name, 300)}</code></td>${rest}</tr>`;
  });
  const more = rows.length - rowLimit;
  const last = more > 0 && markup`<tr><td colspan="4">And ${count(more, 'more row')}.</td></tr>`;
  const head = heads.map((text) => markup`<th>${text}</th>`);
  return markup`<table><tr>${head}</tr>${body}${last}</table>`;
}

/** Each block is HTML on one line, where Markdown has no say. What does not fit is left out. */
function fitted(blocks: Markup[], bytes: number): string {
  let summary = '';
  for (const { html } of blocks) {
    const block = html && `\n${html.replaceAll('\n', '&#10;')}\n`;
    if (Buffer.byteLength(summary + block) <= bytes) summary += block;
  }
  return summary;
}
