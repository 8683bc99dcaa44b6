import { expect, test } from 'vitest';
import { isAlive } from '../support/machine.js';
import { project } from '../support/project.js';
import { switchboard } from '../support/switchboard.js';

test('runGate prints nothing, does not reject, can be aborted, and lets its caller exit', async () => {
  const app = project({
    '.assurerc.json': {
      assurances: { fine: { check: 'echo noise; true' }, slow: { check: 'node call.cjs check' } },
    },
    'caller.mjs': `
      import { runGate } from 'assure-preflight';
      import call from './call.cjs';
      const ending = new AbortController();
      call('abort').then(() => ending.abort());
      const results = [await runGate({ names: ['fine'] }), await runGate({ names: ['nope'] }), await runGate({ signal: ending.signal })];
      const [open, unknown, aborted] = results.map(({ exitCode }) => exitCode);
      console.log(JSON.stringify({ open, unknown, aborted }));`,
  });
  const calls = await switchboard(app);
  const run = app.spawn(process.execPath, ['caller.mjs']);
  const check = await calls.next('check');
  (await calls.next('abort')).answer();
  expect({ output: (await run.done).output, alive: isAlive(check.pid) }).toEqual({
    output: '{"open":0,"unknown":2,"aborted":130}\n',
    alive: false,
  });
});
