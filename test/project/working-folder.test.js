import { expect, test } from 'vitest';
import { project, statuses } from '../support/project.js';

const config = { assurances: { here: { check: { file: 'package.json' } } } };

test("a BOM in the working folder's package.json does not hide the config beside it", async () => {
  const app = project({ 'package.json': '\uFEFF{}', '.assurerc.json': config });
  const { result } = await app.json();
  expect(statuses(result.assurances)).toEqual({ here: 'held' });
});

test("another tool's .config/config.js is not run", async () => {
  const app = project({
    'package.json': { assure: config },
    '.config/config.js': `require('node:fs').writeFileSync('ran', '');`,
  });
  const { code } = await app.run();
  expect({ code, ran: app.exists('ran') }).toEqual({ code: 0, ran: false });
});
