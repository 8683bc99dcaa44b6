import { expect, test } from 'vitest';
import { appAt, replacing, shardsOf, standIn } from '../routing/rig.js';
import { freePort } from '../support/machine.js';
import { windowsProject } from './wine.js';

test('shards have their own ports and copies, and there is no fence', async () => {
  const [port, fixed] = [await freePort(), await freePort()];
  const script = `${appAt(fixed, '127.0.0.1')}
    // Wine lacks a socket option that fetch sets.
    const get = (port) => new Promise((resolve) =>
      require('node:http').get({ host: '127.0.0.1', port, agent: false }, (response) => response.on('data', resolve)));
    Promise.all([get(${port}), get(${fixed})]).then((all) => {
      require('node:fs').writeFileSync('found' + process.env.ASSURE_WORKER, all.join());
      process.exit();
    });`;
  const app = windowsProject({
    '.assurerc.json': { assurances: { app: replacing(port) }, suites: shardsOf(2) },
    'app.cjs': appAt(port, '127.0.0.1'),
    'a.t.cjs': script,
    'b.t.cjs': script,
  });
  const { code, output } = await app.run(['test', '--stop']);
  expect({ code, found: app.lines('found1') }, output).toEqual({
    code: 0,
    found: ['copy 1,copy 1'],
  });
  await standIn(port);
  expect(await app.run(['test'])).toMatchObject({
    code: 3,
    output: expect.stringContaining('this system has no fence'),
  });
});
