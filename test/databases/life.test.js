// Templates, copies and their folders. These are the same for all engines, so the quickest server stands for all.
import * as fs from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { isAlive } from '../support/machine.js';
import { switchboard } from '../support/switchboard.js';
import { engines, shop } from './engines.js';

const { Redis } = engines;

/** Its servers keep their data apart from those of other tests. */
async function cache(entry) {
  const app = await shop(Redis, entry);
  app.env.ASSURE_DATABASES_DIR = join(app.root, '..');
  const home = join(app.root, `../assure-databases-${process.getuid()}`);
  const folders = (kind) =>
    fs
      .readdirSync(home)
      .map((name) => ({
        path: join(home, name),
        ...JSON.parse(fs.readFileSync(join(home, name, 'note.json'))),
      }))
      .filter((note) => note.kind === kind);
  return Object.assign(app, { home, folders });
}

describe.runIf(Redis.isInstalled())('private servers', () => {
  test('each test run starts from the template at the same address, and `exec` sees what it left', async () => {
    const app = await cache();
    await app.run(['test']);
    const { port } = app.server();
    await app.run(['test']);
    expect({
      seen: app.lines('seen.log'),
      left: await app.ask(Redis.count),
      port: app.server().port,
      migrations: app.migrations(),
    }).toEqual({
      seen: ['2', '2', '2', '2'],
      left: ['2'],
      port,
      migrations: 1,
    });
  });

  test('the last three templates are kept, and `status` tells when a copy is out of date', async () => {
    const app = await cache();
    const source = app.read('migrate.cjs');
    const switchTo = (branch) => app.write({ 'migrate.cjs': `${source} // ${branch}` });
    const migrations = [];
    for (const branch of 'abacdb') {
      switchTo(branch);
      await app.run();
      migrations.push(app.migrations());
    }
    const status = async () => (await app.json(['status'])).result.services;
    const fresh = await status();
    switchTo('e');
    expect({
      migrations,
      templates: app.folders('template').length,
      fresh,
      edited: await status(),
    }).toMatchObject({
      migrations: [1, 2, 2, 3, 4, 5],
      templates: 3,
      fresh: [
        {
          name: 'db',
          stale: false,
          replaces: { [`localhost:${app.port}`]: `127.0.0.1:${app.server().port}` },
        },
      ],
      edited: [{ stale: true }],
    });
  });

  test('--force migrates again, and outdates the copies that it does not use itself', async () => {
    const app = await cache({ reset: false });
    for (const args of [['test'], ['--force'], ['test']]) await app.run(args);
    expect({
      migrations: app.migrations(),
      seen: app.lines('seen.log'),
      templates: app.folders('template').length,
    }).toEqual({
      migrations: 2,
      seen: ['2', '2', '2', '2'],
      templates: 1,
    });
  });

  test.for([
    ['fails', 'node migrate.cjs; echo no such column; exit 1', 'unmet', /no such column/],
    [
      'never connects',
      'echo done',
      'error',
      /never connected to the template[^]*make "replaces" the URL/,
    ],
  ])('a migration that %s is told, and leaves nothing', async ([, migrate, status, said]) => {
    const app = await cache({ migrate });
    const { code, result } = await app.json(['test']);
    expect({ code, status: result.assurances[0].status, left: fs.readdirSync(app.home) }).toEqual({
      code: 3,
      status,
      left: [],
    });
    expect(JSON.stringify(result.assurances[0]).replaceAll('\\"', '"')).toMatch(said);
  });

  test('a killed migration loses its server, is not trusted, and is cleared away', async () => {
    const app = await cache({
      migrate: 'node migrate.cjs && { test -z "$HOLD" || node call.cjs migrating; }',
    });
    const calls = await switchboard(app);
    const killed = app.start([], { env: { HOLD: '1' } });
    await calls.next();
    const [{ path, processes }] = app.folders('work');
    killed.child.kill('SIGKILL');
    await expect.poll(() => isAlive(processes[1].pid)).toBe(false);
    expect({
      items: await app.ask(Redis.count),
      migrations: app.migrations(),
      isLeft: fs.existsSync(path),
    }).toEqual({
      items: ['1'],
      migrations: 2,
      isLeft: false,
    });
  });

  test.for([
    ['has lost a file', ({ path }) => fs.rmSync(join(path, 'data/dump.rdb'))],
    [
      'is from before the machine started',
      (note) =>
        fs.writeFileSync(join(note.path, 'note.json'), JSON.stringify({ ...note, madeAt: 0 })),
    ],
  ])('a template that %s is migrated again', async ([, damage]) => {
    const app = await cache();
    await app.run(['--stop']);
    const copiesLeft = app.folders('work').length;
    damage(app.folders('template')[0]);
    expect({
      copiesLeft,
      items: await app.ask(Redis.count),
      migrations: app.migrations(),
      templates: app.folders('template').length,
    }).toEqual({
      copiesLeft: 0,
      items: ['1'],
      migrations: 2,
      templates: 1,
    });
  });

  test('a server that crashes under the tests is named, and the next run works', async () => {
    const app = await cache({
      reset: false,
      config: { suites: { main: { command: 'node call.cjs testing; node use.cjs' } } },
    });
    const calls = await switchboard(app);
    const run = app.start(['test']);
    const call = await calls.next();
    process.kill(app.server().group, 'SIGKILL');
    call.answer();
    const [crashed, next] = [await run.done, await app.run()];
    expect({ crashed, next }).toMatchObject({
      crashed: { code: 4, output: expect.stringContaining('its Redis server has ended') },
      next: {
        code: 0,
        output: expect.stringContaining('copied the template: its server had ended'),
      },
    });
  });

  test('a service that needs it is restarted when its server is a new one, and only then', async () => {
    const api = {
      needs: ['db'],
      perWorker: true,
      ports: ['PORT'],
      inputs: ['api.cjs'],
      check: { tcp: 'localhost:${PORT}' },
      fix: { start: 'node api.cjs' },
    };
    const app = await cache({ config: { assurances: { api } } });
    app.write({
      'api.cjs': `require('./client.cjs').log('starts.log', 1); require('net').createServer((one) => one.end()).listen(process.env.PORT, '127.0.0.1');`,
    });
    const starts = [];
    for (const args of [[], [], ['stop', 'db'], []]) {
      await app.run(args);
      starts.push(app.lines('starts.log').length);
    }
    expect(starts).toEqual([1, 1, 1, 2]);
  });

  test("a removed checkout's server and data go with the next run of another, and nothing else there does", async () => {
    const [gone, other] = [await cache(), await cache()];
    other.env.ASSURE_DATABASES_DIR = gone.env.ASSURE_DATABASES_DIR;
    await gone.run();
    const { group, folder } = gone.server();
    const strangers = ['mine', 'assure-0123456789'].map((name) => join(gone.home, name));
    for (const path of strangers) {
      fs.mkdirSync(path);
      fs.writeFileSync(join(path, 'note.json'), '{ "version": 2 }');
      fs.utimesSync(path, 0, 0);
    }
    gone.remove('.');
    await other.run(['--stop']);
    expect({
      runs: isAlive(group),
      left: [folder, ...strangers].filter((path) => fs.existsSync(path)),
    }).toEqual({ runs: false, left: strangers });
  });

  test('an argument that the server refuses is shown with what it said', async () => {
    const app = await cache({ args: ['--no-such-setting', '1'] });
    expect(await app.run()).toMatchObject({
      code: 3,
      output: expect.stringMatching(/Redis exited with code 1 while starting[^]*no-such-setting/),
    });
  });
});
