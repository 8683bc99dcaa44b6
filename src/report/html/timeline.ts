import { formatDuration } from '../../model/duration.js';
import type { SuiteResult, TestResult } from '../../model/results.js';
import { count } from '../../model/words.js';
import { percent, testWords, wordFor, worstFirst } from '../figures.js';
import { markup, type Content, type Markup } from './markup.js';
import { badge, colourOf, section } from './shell.js';

/** The width of a lane in its own units, about one for each pixel. */
const units = 1000;
const narrowest = 4;

interface Bar {
  first: TestResult;
  tests: number;
  startMs: number;
  endMs: number;
}

export function timelineSection(suites: SuiteResult[]): Content {
  return suites.length > 0 && section('suites', 'Suites', '', suites.map(suiteCard));
}

function suiteCard(suite: SuiteResult): Markup {
  const { name, status, workers, busy, durationMs, seed } = suite;
  const facts = [
    workers > 0 &&
      `${count(workers, 'worker')}, busy ${percent(busy)} of ${formatDuration(durationMs)}`,
    seed !== undefined && `seed ${seed}`,
  ];
  return markup`<div class="card padded">
<div class="title">${badge(status)}<h3>${name}</h3><span>${testWords([suite])}</span><span class="soft">${facts.filter(Boolean).join(' · ')}</span></div>
${lanes(suite)}</div>`;
}

function lanes({ tests, durationMs }: SuiteResult): Content {
  const byWorker = new Map<string, Bar[]>();
  let spanMs = Math.max(1, durationMs);
  for (const test of tests) {
    const { worker, machine, startMs } = test;
    if (worker === null || startMs === undefined) continue;
    const label = `${machine === undefined ? '' : `${machine} · `}worker ${worker}`;
    const bar = { first: test, tests: 1, startMs, endMs: startMs + test.durationMs };
    if (!byWorker.get(label)?.push(bar)) byWorker.set(label, [bar]);
    spanMs = Math.max(spanMs, bar.endMs);
  }
  if (byWorker.size === 0) return false;
  const { compare } = new Intl.Collator('en', { numeric: true });
  const rows = [...byWorker]
    .sort(([a], [b]) => compare(a, b))
    .map(([label, bars]) => {
      const shapes = joined(bars, spanMs).map((bar) => shapeOf(bar, spanMs));
      return markup`<span>${label}</span><svg viewBox="0 0 ${units} 1" preserveAspectRatio="none" role="img" aria-label="${count(bars.length, 'test')}">${shapes}</svg>`;
    });
  const ticks = [0, 1, 2, 3, 4].map(
    (i) => markup`<span>${i && formatDuration((spanMs * i) / 4)}</span>`,
  );
  return markup`<div class="lanes">${rows}<div class="axis">${ticks}</div></div>`;
}

/** Tests too short to see become one bar, so a lane's size is bounded. The worst lie on top. */
function joined(bars: Bar[], spanMs: number): Bar[] {
  const shortMs = (spanMs * narrowest) / units;
  const rank = (bar: Bar): number => worstFirst.indexOf(bar.first.status);
  const result: Bar[] = [];
  for (const bar of bars.sort((a, b) => rank(b) - rank(a) || a.startMs - b.startMs)) {
    const last = result.at(-1);
    if (last?.first.status === bar.first.status && bar.endMs - last.startMs < shortMs * 2) {
      last.tests++;
      last.endMs = Math.max(last.endMs, bar.endMs);
    } else {
      result.push(bar);
    }
  }
  return result;
}

function shapeOf({ first, tests, startMs, endMs }: Bar, spanMs: number): Markup {
  const length = ((endMs - startMs) / spanMs) * units;
  const width =
    first.status === 'passed'
      ? Math.max(1, length - (tests > 1 ? 0 : 1))
      : Math.max(narrowest, length - 1);
  const x = Math.min((startMs / spanMs) * units, units - width);
  const what = tests > 1 ? count(tests, 'test') : first.name;
  return markup`<rect class="${colourOf(first.status)}" x="${x.toFixed(1)}" width="${width.toFixed(1)}" height="1"><title>${what}: ${wordFor(first.status)}, ${formatDuration(endMs - startMs)}</title></rect>`;
}
