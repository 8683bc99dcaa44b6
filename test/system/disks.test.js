import { execFileSync } from 'node:child_process';
import { mkdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { mounts, unmount } from '../chaos/strike.js';
import { project } from '../support/project.js';

if (!mounts)
  process.stderr.write('\n!!! No tmpfs can be mounted, so disk tests are SKIPPED !!!\n\n');

test.runIf(mounts).each([
  ['read-only', 'ro', 'EROFS'],
  ['full', 'nr_inodes=1', 'ENOSPC'],
])('a %s disk is named as the reason that a folder cannot be made', async (_, option, code) => {
  const app = project({ '.assurerc.json': { assurances: { a: { check: 'echo fine; true' } } } });
  mkdirSync(app.path('.assure'));
  execFileSync('mount', ['-t', 'tmpfs', '-o', option, 'tmpfs', app.path('.assure')]);
  try {
    const { output } = await app.run(['--junit', '.assure/deep/er/junit.xml']);
    expect(output).toContain(`Logs cannot be written to .assure/logs: ${code}.`);
    expect(output).toMatch(new RegExp(`junit\\.xml.*${code}`));
    expect(output).not.toContain('ENOENT');
  } finally {
    unmount(app.path('.assure'));
  }
});
