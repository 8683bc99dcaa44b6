import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { project, repository } from './project.js';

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

/** Runs `assure list` on a config from the manual, beside what the manual's monorepo refers to. */
export function listConfig(file, text) {
  const files = {
    [file]: text,
    'packages/api/cucumber.json': {},
    'packages/web/cucumber.json': { ci: {} },
  };
  const packages = text.includes('"cucumber"') ? ['@cucumber/cucumber'] : [];
  return project(files, { packages }).run(['list']);
}
