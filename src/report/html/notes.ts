import type { Trends } from '../../model/trends.js';
import { markup, type Content } from './markup.js';
import { section } from './shell.js';

const mostOfAKind = 20;

/** What fails no run today, but deserves a look. */
export function notesSection(warnings: string[], trends?: Trends): Content {
  const kinds = [
    (trends?.oftenFixed ?? []).map(
      ({ name, fixed, runs }) =>
        markup`<li><b>${name}</b> needed its fixer in ${fixed} of the last ${runs} runs. Something keeps undoing it.</li>`,
    ),
    (trends?.oftenFlaky ?? []).map(
      ({ name, id, flaky, runs }) =>
        markup`<li><b>${name}</b> was flaky in ${flaky} of the last ${runs} runs. <code class="soft">${id}</code></li>`,
    ),
    warnings.map((warning) => markup`<li>${warning}</li>`),
  ];
  if (kinds.every((notes) => notes.length === 0)) return false;
  const items = kinds.map((notes) => [
    notes.slice(0, mostOfAKind),
    notes.length > mostOfAKind &&
      markup`<li class="soft">And ${notes.length - mostOfAKind} more.</li>`,
  ]);
  return section(
    'notes',
    'Worth a look',
    '',
    markup`<ul class="card padded notes warn">${items}</ul>`,
  );
}
