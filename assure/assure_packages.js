import assert from 'node:assert/strict';
import { existsSync, readFileSync } from 'node:fs';

const read = (file) => (existsSync(file) ? JSON.parse(readFileSync(file, 'utf8')) : {});

export default {
  description: 'The installed packages are those of the lock file',
  needs: ['node'],
  hint: 'Run: npm ci',
  check() {
    for (const [folder, { version, optional }] of Object.entries(
      read('package-lock.json').packages,
    )) {
      if (folder === '' || optional) continue;
      const found = read(`${folder}/package.json`).version;
      assert.equal(found, version, `expected ${folder} ${version}, found ${found ?? 'none'}`);
    }
    return true;
  },
};
