import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { repository } from './project.js';

export const read = (page) => readFileSync(join(repository, page), 'utf8');

export function blocksOf(page) {
  const fences = read(page).matchAll(/^```(\w*)(?: title="(.+?)")?\n([^]*?)^```/gm);
  return [...fences].map(([, language, title, text]) => ({ page, language, title, text }));
}

/** The files that a page shows. Of two with one name, the first. */
export const filesOf = (page) =>
  Object.fromEntries(
    blocksOf(page)
      .flatMap(({ title, text }) => (title ? [[title, text]] : []))
      .reverse(),
  );
