import { existsSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { isAlive } from '../support/machine.js';
import { engines, shop } from './engines.js';

describe.for(Object.keys(engines))('a private %s', (name) => {
  const engine = engines[name];

  test.runIf(engine.isInstalled())(
    'is migrated once, copied for each shard, kept warm, and stopped',
    async () => {
      const app = await shop(engine, { reset: false, folder: 'my project' });
      const [cold, warm] = [await app.run(['test']), await app.run(['test'])];
      for (const { code, output } of [cold, warm]) expect(code, output).toBe(0);
      const servers = [app.server(), app.server('db#1')];
      const trueUrl = app.url.replace(app.port, servers[0].port);
      expect({
        migrations: app.migrations(),
        seen: app.lines('seen.log'),
        withPassword: await app.askAt(trueUrl, engine.count),
        withAnother: await app.askAt(trueUrl.replace('open-sesame', 'guess'), engine.count),
        withNone: await app.askAt(trueUrl.replace('ann:open-sesame@', ''), engine.count),
      }).toEqual({
        migrations: 1,
        seen: ['2', '2', '3', '3'],
        withPassword: ['3'],
        withAnother: expect.stringMatching(/password|denied|auth/i),
        withNone: expect.stringMatching(/password|denied|auth|no PostgreSQL user/i),
      });
      const { stdout } = await app.run(['stop']);
      expect({
        stopped: stdout.trim().split('\n').sort(),
        left: servers.filter(({ group, folder }) => isAlive(group) || existsSync(folder)),
      }).toEqual({
        stopped: ['db stopped.', 'db#1 stopped.'],
        left: [],
      });
    },
  );
});
