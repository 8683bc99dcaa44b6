import { chmodSync, statSync } from 'node:fs';
import { describe } from 'vitest';
import { project } from '../support/project.js';
import { shared, testFields } from '../support/scope.js';

const config = { assurances: { db: { check: 'echo hello; true' } } };
const modes = {
  '.assure': '700',
  '.assure/logs': '700',
  '.assure/logs/db.log': '600',
  '.assure/history/gate.json': '600',
};

async function modesAfterRun(app) {
  await app.run();
  const modeOf = (file) => (statSync(app.path(file)).mode & 0o777).toString(8);
  return Object.fromEntries(Object.keys(modes).map((file) => [file, modeOf(file)]));
}

describe.skipIf(process.platform === 'win32')('new state', () => {
  const found = shared(() => modesAfterRun(project({ '.assurerc.json': config })));
  testFields('%s is for its owner alone', found, modes);
});

describe.skipIf(process.platform === 'win32')('state that was open to all', () => {
  const found = shared(() => {
    const app = project({
      '.assurerc.json': config,
      '.assure/logs/db.log': 'old',
      '.assure/history/gate.json': '{}',
    });
    for (const [file, mode] of Object.entries(modes))
      chmodSync(app.path(file), mode === '700' ? 0o755 : 0o644);
    return modesAfterRun(app);
  });
  testFields('%s is closed to others', found, modes);
});
