// test/stored/ has files as released versions wrote them. They are never edited: each must keep opening.
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { decodeRecord } from '../src/store/record.ts';
import { cucumberProject, testsOf } from './support/cucumber.js';
import { repository, statuses } from './support/project.js';

function storedProject(version) {
  const app = cucumberProject();
  cpSync(join(repository, 'test/stored', version), app.root, { recursive: true });
  const [from, to] = version === 'v1' ? ['history', '.assure/history'] : ['state', '.assure'];
  cpSync(app.path(from), app.path(to), { recursive: true });
  return app;
}

test('version 1 of timings', async () => {
  const app = storedProject('v1');
  const shard = await app.json([
    'test',
    '--dry-run',
    '--shard',
    '2/2',
    '--timings',
    'timings.json',
  ]);
  expect(shard.result.plan.suites[0].tests.map(({ name }) => name)).toEqual(['slow', 'broken']);
});

test('version 1 of history and receipts', async () => {
  const app = storedProject('v1');
  app.write({
    mended: '',
    'receipt.json': { ...JSON.parse(app.read('receipt.json')), createdAt: new Date() },
  });
  const { result } = await app.json(['test', '--failed', '--receipt', 'receipt.json']);
  expect({ tests: statuses(testsOf(result)), warnings: result.warnings }).toEqual({
    tests: { broken: 'passed' },
    warnings: [],
  });
  expect(result.assurances[0].message).toBe('covered by the receipt');
  expect(JSON.parse(app.read('.assure/history/gate.json')).records.schema).toBe('hhhhh');
});

test('version 1 of shard results', async () => {
  const app = storedProject('v1');
  const { code, result } = await app.json(['merge', 'results']);
  expect({
    code,
    testCount: testsOf(result).length,
    reportWritten: app.exists('results/cucumber.html'),
  }).toEqual({ code: 0, testCount: 3, reportWritten: true });
});

test('version 1 of store records', () => {
  const app = storedProject('v1');
  expect(decodeRecord(app.read('store-record.txt')).entries[0]).toMatchObject({
    locks: ['fix schema'],
    held: { customer: ['ann'] },
  });
});

test('version 2 of receipts', async () => {
  const app = storedProject('v2');
  app.write({ 'receipt.json': { ...JSON.parse(app.read('receipt.json')), createdAt: new Date() } });
  const { result } = await app.json(['test', '--receipt', 'receipt.json', '--stop']);
  expect(result.assurances.find(({ name }) => name === 'schema').message).toBe(
    'covered by the receipt',
  );
});

test('version 2 of service records', async () => {
  const app = storedProject('v2');
  app.write({
    '.assure/services/app.json': {
      ...JSON.parse(app.read('state/services/app.json')),
      root: app.root,
    },
  });
  const { result } = await app.json(['stop']);
  expect({ services: statuses(result.services), isUp: app.exists('up') }).toEqual({
    services: { api: 'gone', app: 'stopped' },
    isUp: false,
  });
});

test("version 1 of a task's last success", async () => {
  const { result } = await storedProject('v2').json(['run', 'build']);
  expect(result.tasks).toMatchObject([{ name: 'build', cached: true }]);
});
