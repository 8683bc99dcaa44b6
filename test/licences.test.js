import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { licenceNotices } from '../tasks/_licences.js';
import { project, repository } from './support/project.js';

/** The notices for a bundle of one package, which has these files. */
function noticesFor(files) {
  const all = { 'package.json': { name: 'part', version: '1.0.0', license: 'MIT' }, ...files };
  const app = project(
    Object.fromEntries(
      Object.entries(all).map(([name, text]) => [`node_modules/part/${name}`, text]),
    ),
  );
  return licenceNotices([app.path('node_modules/part/index.js').replaceAll('\\', '/')]);
}

test('every bundled package is shipped with the terms of its licence', () => {
  const text = readFileSync(join(repository, 'dist/THIRD-PARTY-LICENSES.txt'), 'utf8');
  const notices = text.split(/^-{80}\n\n/m);
  expect({
    hasBirpc: notices.some((notice) => notice.startsWith('birpc ')),
    withoutTerms: notices.filter((notice) => !/permission|redistribution/i.test(notice)),
  }).toEqual({ hasBirpc: true, withoutTerms: [] });
});

test.for([
  ['no licence file', {}],
  ['an empty licence file', { LICENSE: '\n' }],
])('the build refuses a package with %s', ([, files]) => {
  expect(() => noticesFor(files)).toThrow('part 1.0.0 is bundled, but has no licence text');
});

test("all of a package's licence files are shipped, and its NOTICE", () => {
  expect(noticesFor({ 'LICENSE-APACHE': 'one', 'LICENSE-MIT': 'two', NOTICE: 'three' })).toBe(
    'part 1.0.0 (MIT)\n\none\n\ntwo\n\nthree\n',
  );
});
