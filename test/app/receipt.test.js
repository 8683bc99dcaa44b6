import { statSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { project } from '../support/project.js';
import { shared } from '../support/scope.js';

const noted = (name, provides) =>
  `echo ${name} >> checks.log${provides ? `; echo ${provides} >> "$ASSURE_OUTPUT"` : ''}`;

const config = (schema = `test -z "$REGION" || true; ${noted('schema')}`) => ({
  env: { API_URL: 'http://one' },
  environments: { staging: {} },
  assurances: {
    local: { check: noted('local') },
    login: { check: noted('login', 'SESSION=$(cat token)'), shared: true },
    schema: { check: schema, shared: true },
  },
  suites: { unit: { command: 'echo "$SESSION" > seen' } },
});

async function withReceipt() {
  const app = project({ '.assurerc.json': config(), token: 'very-secret' });
  await app.run(['--receipt', 'out/gate.json']);
  return app;
}

async function consume(app, args = [], options) {
  app.remove('checks.log');
  const { code, result } = await app.json(['test', '--receipt', 'out/gate.json', ...args], options);
  return { code, checked: app.lines('checks.log'), warning: result.warnings[0] };
}

test('a receipt skips shared assurances but those that provide a value, and holds no value', async () => {
  const app = await withReceipt();
  expect(app.read('out/gate.json')).not.toContain('very-secret');
  expect(await consume(app)).toEqual({ code: 0, checked: ['local', 'login'], warning: undefined });
  expect(app.lines('seen')).toEqual(['very-secret']);
  expect(statSync(app.path('out/gate.json')).mode & 0o077).toBe(0);
});

describe('one that does not match says why, and everything is checked', () => {
  const issued = shared(async () => (await withReceipt()).read('out/gate.json'));
  const aged = (text) => ({ ...JSON.parse(text), createdAt: new Date(Date.now() - 3_700_000) });

  test.for([
    ['another environment', { args: ['--env', 'staging'] }, /for no environment/],
    [
      'another value in the config',
      { env: { API_URL: 'http://two' } },
      /API_URL has another value/,
    ],
    ['another value in a check', { env: { REGION: 'eu' } }, /REGION has another value/],
    ['an old receipt', { alter: aged }, /lasts an hour/],
    ['a receipt that is cut off', { alter: (text) => text.slice(0, 60) }, /damaged/],
    ['another definition', { schema: noted('schema') }, /definition of schema has changed/],
  ])('%s', async ([, { args, env, schema, alter = (text) => text }, why]) => {
    const app = project({
      '.assurerc.json': config(schema),
      token: 'very-secret',
      'out/gate.json': alter(await issued()),
    });
    expect(await consume(app, args, { env })).toEqual({
      code: 0,
      checked: ['local', 'login', 'schema'],
      warning: expect.stringMatching(why),
    });
  });
});

test.for([
  ['a closed gate', config('false'), 3],
  ['a broken config', '{', 2],
])('%s leaves no receipt, not even an earlier one', async ([, broken, exitCode]) => {
  const app = await withReceipt();
  app.write({ '.assurerc.json': broken });
  expect({
    code: (await app.run(['--receipt', 'out/gate.json'])).code,
    receiptLeft: app.exists('out/gate.json'),
  }).toEqual({ code: exitCode, receiptLeft: false });
});
