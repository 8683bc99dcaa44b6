// A cucumber-js whose internals assure does not know runs as one command.
import { expect, test } from 'vitest';
import { cucumberProject, feature, stepsWith } from '../support/cucumber.js';

const shop = (scenarios, config = {}) =>
  cucumberProject({
    'features/a.feature': feature(scenarios),
    '.assurerc.json': { assurances: { db: { check: 'true' } }, ...config },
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

test('a run of no scenario fails', async () => {
  expect((await shop({ a: 'it passes' }).run(['test', '--tags', '@none'])).code).toBe(1);
});

test('a scenario that fakes the file system passes', async () => {
  const app = cucumberProject({
    ...stepsWith(`import fs from 'node:fs';
      import { After } from '@cucumber/cucumber';
      const { write, writev } = fs;
      const refuse = (...args) => args.at(-1)(new Error('EBADF, bad file descriptor'));
      Before(() => void Object.assign(fs, { write: refuse, writev: refuse }));
      After(() => void Object.assign(fs, { write, writev }));
      Given('it reads', () => fs.promises.readdir('.'));`),
    'features/a.feature': feature({ a: 'it reads', b: 'it reads' }),
  });
  expect((await app.run(['test'])).code).toBe(0);
});

test('with --allow-empty, so does one that leaves it faked', async () => {
  const app = cucumberProject({
    ...stepsWith(`import fs from 'node:fs';
      const refuse = (...args) => args.at(-1)(new Error('EBADF, bad file descriptor'));
      Before(() => void Object.assign(fs, { write: refuse, writev: refuse }));`),
    'features/a.feature': feature({ a: 'it passes' }),
  });
  expect((await app.run(['test', '--allow-empty'])).code).toBe(0);
});

test('under strict, a tag that cannot be honoured is refused', async () => {
  expect((await shop({ '@lock:db a': 'it passes' }, { strict: true }).run(['test'])).code).toBe(2);
});
