#!/usr/bin/env node
// description: Run the shop's gate and suite, then stop its server
// needs: build
import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';

const path = (relative) => fileURLToPath(new URL(relative, import.meta.url));

function assure(...args) {
  const options = { cwd: path('../examples/shop'), stdio: 'inherit' };
  return spawnSync(process.execPath, [path('../bin/assure.js'), ...args], options).status ?? 1;
}

// Ctrl-C is for assure to handle; the server is stopped after it all the same.
process.on('SIGINT', () => {});
const status = assure() || assure('test', ...process.argv.slice(2));
process.exitCode = assure('stop') || status;
