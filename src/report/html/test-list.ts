import { formatDuration } from '../../model/duration.js';
import type { TestResult } from '../../model/results.js';
import { Tally, wordFor, worstFirst } from '../figures.js';
import { problemText, settingOf, testProblem } from '../problems.js';
import { clip, oneLine, printable } from '../text.js';
import { linkTo, Markup, markup, type Content } from './markup.js';
import { colourOf, section } from './shell.js';

/** Shared out among the tests that have a message, so that a very bad run is still a small page. */
const messageChars = 4_000_000;

/** The tests travel as data and are drawn a page at a time, so their number does not matter. */
export function testList(tests: TestResult[], toRoot: string): Content {
  if (tests.length === 0) return false;
  const room = Math.max(
    200,
    Math.floor(messageChars / tests.filter((t) => t.message ?? t.output).length),
  );
  const rank = (test: TestResult): number => worstFirst.indexOf(test.status);
  const rows = tests
    .toSorted((a, b) => rank(a) - rank(b) || b.durationMs - a.durationMs)
    .map((test) => [
      wordFor(test.status),
      colourOf(test.status),
      oneLine(test.name),
      oneLine(whereOf(test)),
      test.worker === null ? '' : formatDuration(test.durationMs),
      clip(
        printable(
          problemText({ ...testProblem(test), setting: undefined, tail: test.output?.split('\n') }),
        ),
        Math.min(room, 20_000),
      ),
      test.durationMs,
      ...(test.attachments ?? []).map(({ name, path }) => [oneLine(name), linkTo(toRoot, path)]),
    ]);
  const data = new Markup(JSON.stringify(rows).replaceAll('<', '\\u003c'));
  const statuses = new Tally(tests).entries.map(
    ([status, amount]) =>
      markup`<option value="${wordFor(status)}">${amount} ${wordFor(status)}</option>`,
  );
  return section(
    'tests',
    'Tests',
    `${tests.length}`,
    markup`<div class="controls">
<input id="search" type="search" placeholder="Filter by name, file or message" aria-label="Filter">
<select id="status" aria-label="Status"><option value="">Any status</option>${statuses}</select>
<select id="order" aria-label="Order"><option value="worst">Failures first</option><option value="slowest">Slowest first</option></select>
</div>
<div id="test-rows" class="card rows"></div>
<p id="shown" class="soft" role="status"></p>
<button id="more" hidden>Show more</button>
<noscript>The list of tests needs JavaScript.</noscript>
<script id="test-data" type="application/json">${data}</script>`,
  );
}

function whereOf(test: TestResult): string {
  return [test.id !== test.name && test.id, settingOf(test)].filter(Boolean).join(' · ');
}

/** Runs in the page. It makes only text nodes, so users' text stays text. */
export const testListScript = `
const byId = (id) => document.getElementById(id);
const tests = JSON.parse(byId('test-data').textContent).map(
  ([status, colour, name, where, time, message, ms, ...links]) => ({ status, colour, name, where, time, message, ms, links }));
const list = byId('test-rows');
let matches = [];

function element(tag, className, ...children) {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children);
  return made;
}
function row(test) {
  const opens = test.message || test.links.length > 0;
  const links = test.links.flatMap(([name, href]) => [Object.assign(element('a', '', name), { href }), ' ']);
  const cells = element(opens ? 'summary' : 'div', 'row',
    element('span', 'badge ' + test.colour, test.status), element('span', '', test.name),
    element('code', 'soft', test.where), element('span', '', test.time));
  return opens ? element('details', '', cells, element('pre', 'well', test.message, test.message && links.length > 0 ? '\\n' : '', ...links)) : cells;
}
function showMore(amount) {
  list.append(...matches.slice(list.children.length, list.children.length + amount).map(row));
  list.hidden = matches.length === 0;
  byId('more').hidden = list.children.length === matches.length;
  byId('shown').textContent = list.hidden ? 'No test matches.' : list.children.length + ' of ' + matches.length + ' shown';
}
function filter() {
  const words = byId('search').value.toLowerCase().split(' ').filter(Boolean);
  const status = byId('status').value;
  matches = tests.filter((test) => (!status || test.status === status) && words.every((word) =>
    (test.text ??= [test.name, test.where, test.message].join(' ').toLowerCase()).includes(word)));
  if (byId('order').value === 'slowest') matches.sort((a, b) => b.ms - a.ms);
  list.replaceChildren();
  showMore(50);
}
for (const id of ['search', 'status', 'order']) byId(id).addEventListener('input', filter);
byId('more').addEventListener('click', () => showMore(500));
filter();
`;
