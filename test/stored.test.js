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
  cpSync(app.path('history'), app.path('.assure/history'), { recursive: true });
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
