// A cucumber-js whose internals assure does not know runs as one command.
import { expect, test } from 'vitest';
import { cucumberProject, feature } from '../support/cucumber.js';

const shop = (scenarios) =>
  cucumberProject({
    'features/a.feature': feature(scenarios),
    '.assurerc.json': { assurances: { db: { check: 'true' } } },
  });

test('the gate opens, and the suite runs with a word on what is left out', async () => {
  const app = shop({ a: 'it passes', b: 'it passes' });
  expect((await app.run()).code).toBe(0);
  expect(await app.run(['test'])).toMatchObject({
    code: 0,
    output: expect.stringContaining('runs as one command'),
  });
  expect(app.lines('ran.log')).toEqual(['a', 'b']);
});

test('tags select, and a failure fails', async () => {
  const app = shop({ a: 'it passes', '@bad b': 'it fails' });
  const { code } = await app.run(['test', '--tags', '@bad']);
  expect({ code, ran: app.lines('ran.log') }).toEqual({ code: 1, ran: ['b'] });
});

test.for(['0', '2'])('only a run of no scenario fails, with --parallel %s', async (workers) => {
  const args = ['--', '--parallel', workers];
  const app = shop({ a: 'it passes' });
  expect((await app.run(['test', ...args])).code).toBe(0);
  expect(await app.run(['test', '--tags', '@none', ...args])).toMatchObject({
    code: 1,
    output: expect.stringContaining('ran no scenario'),
  });
  expect((await app.run(['test', '--tags', '@none', '--allow-empty', ...args])).code).toBe(0);
});

test('a suite that fakes the file system, and leaves it faked, is judged like any other', async () => {
  const app = cucumberProject({
    'features/steps.mjs': `import fs from 'node:fs';
      import { BeforeAll, Given } from '@cucumber/cucumber';
      const refuse = () => { throw new Error('EBADF, bad file descriptor'); };
      BeforeAll(() => void Object.assign(fs, { write: refuse, writev: refuse, writeFileSync: refuse }));
      Given('it reads', () => fs.promises.readdir('.'));`,
    'features/a.feature': feature({ a: 'it reads', b: 'it reads' }),
  });
  expect((await app.run(['test'])).code).toBe(0);
  expect(await app.run(['test', '--tags', '@none'])).toMatchObject({
    code: 1,
    output: expect.stringContaining('ran no scenario'),
  });
});

test.for([
  ['writes nothing', 'fs.writeFileSync = () => {};'],
  // As mock-fs does.
  [
    'fails beneath the module',
    `Object.assign(process.binding('fs'), { open: refuse, writeFileUtf8: refuse });`,
  ],
])('a run of no scenario fails under a fake file system that %s', async ([, fake]) => {
  const app = cucumberProject({
    'features/steps.mjs': `import fs from 'node:fs';
      import { BeforeAll } from '@cucumber/cucumber';
      const refuse = () => { throw new Error('ENOENT, no such file or directory'); };
      BeforeAll(() => { ${fake} });`,
    'features/a.feature': feature({ a: 'it passes' }),
  });
  expect(await app.run(['test', '--tags', '@none'])).toMatchObject({
    code: 1,
    output: expect.stringContaining('ran no scenario'),
  });
});

test.for([
  ['@lock:db', 'would have no effect'],
  ['@need:db', 'Did you mean @needs:db?'],
])('%s is refused', async ([tag, says]) => {
  expect(await shop({ [`${tag} a`]: 'it passes' }).run(['test'])).toMatchObject({
    code: 2,
    output: expect.stringContaining(says),
  });
});
