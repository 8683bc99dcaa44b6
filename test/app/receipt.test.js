import { expect, test } from 'vitest';
import { project } from '../support/project.js';

const noted = (name, provides) =>
  `echo ${name} >> checks.log${provides ? `; echo ${provides} >> "$ASSURE_OUTPUT"` : ''}`;

const config = (schema = noted('schema', 'TENANT=acme$REGION')) => ({
  env: { API_URL: 'http://one' },
  environments: { staging: {} },
  assurances: {
    local: { check: noted('local') },
    login: { check: noted('login', 'API_TOKEN=$(cat token)'), shared: true },
    schema: { check: schema, shared: true },
  },
  suites: { unit: { command: 'echo "$TENANT $API_TOKEN" > seen' } },
});

async function withReceipt() {
  const app = project({ '.assurerc.json': config(), token: 'very-secret' });
  await app.run(['--receipt', 'out/gate.json']);
  const consume = async (args = [], options) => {
    app.remove('checks.log');
    const { code, result } = await app.json(
      ['test', '--receipt', 'out/gate.json', ...args],
      options,
    );
    return { code, checked: app.lines('checks.log'), warning: result.warnings[0] };
  };
  return { app, consume };
}

test('a receipt skips shared assurances and carries their values, but never a secret', async () => {
  const { app, consume } = await withReceipt();
  expect(app.read('out/gate.json')).not.toContain('very-secret');
  expect(await consume()).toEqual({ code: 0, checked: ['local', 'login'], warning: undefined });
  expect(app.lines('seen')).toEqual(['acme very-secret']);
});

test('one that does not match says why, and everything is checked', async () => {
  const { app, consume } = await withReceipt();
  const refusal = (why) => ({
    code: 0,
    checked: ['local', 'login', 'schema'],
    warning: expect.stringMatching(why),
  });
  const good = app.read('out/gate.json');
  expect(await consume(['--env', 'staging'])).toEqual(refusal(/for no environment/));
  expect(await consume([], { env: { API_URL: 'http://two' } })).toEqual(
    refusal(/API_URL has another value/),
  );
  expect(await consume([], { env: { REGION: 'eu' } })).toEqual(refusal(/REGION has another value/));
  app.write({
    'out/gate.json': { ...JSON.parse(good), createdAt: new Date(Date.now() - 3_700_000) },
  });
  expect(await consume()).toEqual(refusal(/lasts an hour/));
  app.write({ 'out/gate.json': good.slice(0, 60) });
  expect(await consume()).toEqual(refusal(/damaged/));
  app.write({ 'out/gate.json': good, '.assurerc.json': config(noted('schema')) });
  expect(await consume()).toEqual(refusal(/definition of schema has changed/));
});

test.for([
  ['a closed gate', config('false'), 3],
  ['a broken config', '{', 2],
])('%s leaves no receipt, not even an earlier one', async ([, broken, exitCode]) => {
  const { app } = await withReceipt();
  app.write({ '.assurerc.json': broken });
  expect([
    (await app.run(['--receipt', 'out/gate.json'])).code,
    app.exists('out/gate.json'),
  ]).toEqual([exitCode, false]);
});
