import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { testsOf } from './support/cucumber.js';
import { freePort } from './support/machine.js';
import { project, repository } from './support/project.js';

test('the shop is fixed by the first gate and not by the second, passes, and is stopped', async () => {
  const app = project(
    { 'package.json': { type: 'module' } },
    { packages: ['@cucumber/cucumber', 'tsx'] },
  );
  cpSync(join(repository, 'examples/shop'), app.root, {
    recursive: true,
    filter: (path) => !/shop[\\/](data|\.assure)$/.test(path),
  });
  app.env.SHOP_PORT = String(await freePort());
  const fixed = ({ result }) =>
    result.assurances.filter(({ status }) => status === 'fixed').map(({ name }) => name);
  const first = await app.json();
  expect({ code: first.code, fixed: fixed(first) }).toEqual({
    code: 0,
    fixed: ['data', 'server', 'customer', 'staff', 'catalogue'],
  });
  const second = await app.json(['test']);
  expect({
    code: second.code,
    fixed: fixed(second),
    warnings: second.result.warnings,
    testCount: testsOf(second.result).length,
  }).toEqual({ code: 0, fixed: [], warnings: [], testCount: 10 });
  await app.run(['stop']);
  await expect(fetch(`http://127.0.0.1:${app.env.SHOP_PORT}/health`)).rejects.toThrow(
    'fetch failed',
  );
});
