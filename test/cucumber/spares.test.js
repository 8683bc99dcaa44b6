import { expect, test } from 'vitest';
import { cucumberProject, feature } from '../support/cucumber.js';

const passing = { a: 'it passes' };

test.for([
  ['no feature is an assurance', {}, 0],
  ['one is tagged', { 'features/db.feature': feature(passing, '@assure') }, 1],
  ['one is named', { 'features/assure_db.feature': feature(passing) }, 1],
])('a suite on one worker starts no process that it does not use: %s', async ([, files, count]) => {
  const app = cucumberProject({
    ...files,
    'features/a.feature': feature(passing),
    'note.cjs': `require('node:fs').appendFileSync('started.log', process.argv[1] + '\\n');`,
  });
  const env = { NODE_OPTIONS: '--require ./note.cjs' };
  const { code, output } = await app.run(['test', '--workers', '1'], { env });
  expect(code, output).toBe(0);
  const started = (name) => app.lines('started.log').filter((path) => path.includes(name)).length;
  expect({ hosts: started('cucumber-host'), workers: started('cucumber-worker') }).toEqual({
    hosts: 1,
    workers: count,
  });
});
