import assert from 'node:assert/strict';
import { readdirSync, statSync } from 'node:fs';

const changedAt = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;

export default {
  description: 'dist/ is newer than all that it is built from',
  needs: ['packages'],
  check() {
    const sources = ['src', 'tasks'].flatMap((folder) =>
      readdirSync(folder, { recursive: true }).map((file) => `${folder}/${file}`),
    );
    // The build writes this file last.
    const builtAt = changedAt('dist/types/package.json');
    const newer = [...sources, 'package-lock.json'].find((file) => changedAt(file) > builtAt);
    assert.ok(!newer, `${newer} is newer than dist/`);
  },
  fix: 'node tasks/build.js',
};
