// Written for any platform's shell, so that CI can run it on Windows too.
import { expect, test } from 'vitest';
import { cucumberProject, feature, testsOf } from './support/cucumber.js';
import { freePort } from './support/machine.js';
import { project, statuses } from './support/project.js';
import { switchboard } from './support/switchboard.js';

const folder = "it's a $folder & é";

test('each kind of assurance and both kinds of suite, in an awkward folder', async () => {
  const port = await freePort();
  const app = cucumberProject(
    {
      '.assurerc.json': {
        assurances: {
          npm: { check: { tool: 'npm', version: '>=9' } },
          api: { check: { tcp: `127.0.0.1:${port}` }, fix: { start: 'node server.cjs' } },
        },
        suites: {
          features: { runner: 'cucumber' },
          unit: { command: 'node note.cjs {files}', files: ['unit/*'], workers: 1 },
        },
      },
      'server.cjs': `require('node:net').createServer((socket) => socket.on('error', () => {})).listen(${port}, '127.0.0.1');`,
      'note.cjs': `require('node:fs').appendFileSync('files.log', process.argv.slice(2).map((file) => require('node:path').basename(file) + '\\n').join(''));`,
      'unit/a & b %PATH% $HOME.txt': '',
      'assure/assure_module.ts': 'export default { check: (): boolean => true };',
      'assure/assure_script.cjs': '#!/usr/bin/env node\nprocess.exit(0);',
      'assure/assure_feature.feature': feature({
        check: 'seed exists',
        '@fix fix': 'seed is made',
      }),
      'features/a.feature': feature({ one: 'seed exists' }),
    },
    { folder },
  );
  const { code, result } = await app.json(['test']);
  expect(statuses(result.assurances)).toEqual({
    npm: 'held',
    api: 'fixed',
    module: 'held',
    script: 'held',
    feature: 'fixed',
  });
  expect({ code, testCount: testsOf(result).length, files: app.lines('files.log') }).toEqual({
    code: 0,
    testCount: 2,
    files: ['a & b %PATH% $HOME.txt'],
  });
  expect((await app.json(['stop'])).result.services).toEqual([{ name: 'api', status: 'stopped' }]);
});

test('a killed assure takes its check with it', async () => {
  const app = project(
    { '.assurerc.json': { assurances: { a: { check: 'node call.cjs waiting' } } } },
    { folder },
  );
  const calls = await switchboard(app);
  const run = app.start();
  const check = await calls.next();
  let state = 'running';
  void check.hungUp.then(() => (state = 'ended'));
  run.child.kill('SIGKILL');
  // The check is never answered, so it hangs up only if something ends it.
  await expect.poll(() => state, { timeout: 15_000 }).toBe('ended');
});
