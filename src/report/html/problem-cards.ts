import { count, formatPlace } from '../../model/words.js';
import { headingOf, type Problem } from '../problems.js';
import { clip } from '../text.js';
import { linkTo, markup, type Content, type Markup } from './markup.js';
import { badge, colourOf, section } from './shell.js';

/** Further failed tests are in the list of tests, which is drawn a page at a time. */
const mostTests = 20;

export function problemCards(problems: Problem[], toRoot: string = '.'): Content {
  if (problems.length === 0) return false;
  let tests = 0;
  const shown = problems.filter(({ kind }) => kind !== 'test' || ++tests <= mostTests);
  const more = problems.length - shown.length;
  return section('failures', 'Failures', `${problems.length}`, [
    shown.map((problem) => card(problem, toRoot)),
    more > 0 && markup`<p><a href="#tests">${count(more, 'more failed test')}</a> below.</p>`,
  ]);
}

/** The id of a failed node's card, which the graph links to. */
export function anchorOf(name: string): string {
  return `node-${Buffer.from(name).toString('hex')}`;
}

function card(problem: Problem, toRoot: string): Markup {
  const { kind, status, title, message, place, hint, log, tail = [], snippets = [] } = problem;
  const id = (kind === 'node' || kind === 'drift') && markup` id="${anchorOf(title)}"`;
  const links = (problem.attachments ?? []).map(
    ({ name, path }) => markup`<a href="${linkTo(toRoot, path)}">${name}</a> `,
  );
  const served = (problem.serverSide ?? []).map(
    (note) =>
      markup`<p><b>${headingOf(note)}</b>${note.log !== undefined && markup` <code class="soft">${note.log}</code>`}</p><pre class="well">${note.lines.join('\n')}</pre>`,
  );
  return markup`<article class="card padded problem ${colourOf(status)}"${id}>
<div class="title">${badge(status)}<h3>${title}</h3>${place && markup`<code class="soft">${formatPlace(place)}</code>`}</div>
${message !== '' && markup`<pre>${clip(message, 20_000)}</pre>`}
${!!problem.setting && markup`<p class="soft">With ${problem.setting}</p>`}
${hint !== undefined && markup`<p class="hint"><b>Hint</b> ${hint}</p>`}
${tail.length > 0 && markup`<pre class="well">${tail.join('\n')}</pre>`}
${served}
${snippets.length > 0 && markup`<p>Define the missing steps, starting from:</p><pre class="well">${snippets.join('\n\n')}</pre>`}
${links.length > 0 && markup`<p>${links}</p>`}
${log !== undefined && markup`<p class="soft">Log: <code>${log}</code></p>`}
</article>`;
}
