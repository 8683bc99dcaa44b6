import { mkdirSync, readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { project } from '../support/project.js';

const killOnceMade = `
const fs = require('node:fs');
for (const name of ['mkdirSync', 'mkdtempSync']) {
  const make = fs[name];
  fs[name] = (path, options) => {
    const made = make(path, options);
    if (path.startsWith(process.env.TMPDIR)) process.kill(process.pid, 'SIGKILL');
    return made;
  };
}
`;

test.skipIf(process.platform === 'win32')(
  'a run killed just as it makes its scratch folder does not leave it',
  async () => {
    const app = project({
      '.assurerc.json': { assurances: { a: { check: 'true' } } },
      'kill.cjs': killOnceMade,
    });
    const scratch = app.path('scratch');
    mkdirSync(scratch);
    const env = { TMPDIR: scratch, NODE_OPTIONS: '--require ./kill.cjs' };
    expect(await app.run([], { env })).toMatchObject({ signal: 'SIGKILL' });
    await expect.poll(() => readdirSync(scratch), { timeout: 10_000 }).toEqual([]);
  },
);
