import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { repository } from '../support/project.js';

const read = (file) => readFileSync(join(repository, file), 'utf8');

test('docs/reports.md names every field and status of the JSON document', () => {
  const code = read('src/model/results.ts').replace(/\/\*\*.*?\*\/|\/\/.*/g, '');
  const names = code.match(/\w+(?=\??:)|(?<=')[\w-]+(?=')/g);
  const page = read('docs/reports.md');
  expect(names).toContain('exitCode');
  expect(names.filter((name) => !page.includes(`\`${name}\``))).toEqual([]);
});
