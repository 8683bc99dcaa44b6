import { once } from 'node:events';
import { createServer } from 'node:net';
import { describe, expect, test } from 'vitest';
import { engines, shop } from '../databases/engines.js';
import { freePort, has } from '../support/machine.js';
import { hasPostgres, startPostgres } from '../support/postgres.js';
import { project } from '../support/project.js';
import { startRedis } from '../support/redis.js';
import { onCleanup } from '../support/scope.js';
import { testProbes } from './probe-cases.js';

describe.runIf(hasPostgres() && has('openssl'))('postgres', () => {
  const setUp = async () => {
    const [pg, closed] = [await startPostgres({ tls: true }), await freePort()];
    const app = project({
      'services.conf': `[other]\nport=1\n[shop]\nhost=127.0.0.1\nport=${pg.port}\nuser=ann\npassword=open-sesame\ndbname=postgres\n`,
    });
    Object.assign(app.env, { PGSERVICEFILE: app.path('services.conf'), PGPORT: `${closed}` });
    return { app, pg, closed, byName: pg.url.replace('127.0.0.1', 'localhost') };
  };
  // prettier-ignore
  testProbes(setUp, {
    'a server that answers': [({ pg }) => ({ postgres: pg.url }), 'held'],
    'its socket': [({ pg }) => ({ postgres: `postgres://ann@/postgres?host=${pg.folder}&port=${pg.port}` }), 'held'],
    "Prisma's parameters": [({ pg }) => ({ postgres: `${pg.url}?schema=test&connection_limit=1` }), 'held'],
    'a trusted certificate': [({ pg, byName }) => ({ postgres: `${byName}?sslmode=verify-full&sslrootcert=${pg.certificate}` }), 'held'],
    'an unknown certificate': [({ byName }) => ({ postgres: `${byName}?sslmode=verify-full` }), 'error', /sslrootcert=FILE.*no-verify for node-postgres/],
    'a service, which wins over PGPORT': [{ postgres: 'postgres://?service=shop' }, 'held'],
    'an unknown service': [{ postgres: 'postgres://?service=none' }, 'error', /service "none" is not in .*services.conf/],
    'no server': [({ closed }) => ({ postgres: `postgres://127.0.0.1:${closed}/a` }), 'unmet', /refused/],
    'no such database': [({ pg }) => ({ postgres: pg.urlOf('shop') }), 'unmet', /"shop" does not exist/],
    'a wrong password': [({ pg }) => ({ postgres: pg.urlOf('postgres', 'ann:guesswork') }), 'error', /^(?!.*guesswork).*password authentication failed/],
    'no password': [({ pg }) => ({ postgres: pg.urlOf('postgres', 'ann') }), 'error', /wants a password/],
  });
});

async function impostor(reply, scheme = 'redis') {
  const server = createServer((socket) =>
    socket.on('error', () => {}).once('data', () => reply(socket)),
  );
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onCleanup(() => void server.close());
  return `${scheme}://127.0.0.1:${server.address().port}`;
}

/** A private server of assure's, as the probes of another project see it. */
async function serverOf(engine) {
  const owner = await shop(engine, { migrate: undefined, inputs: undefined });
  await owner.run();
  const { scheme } = engine;
  return {
    app: project(),
    url: owner.url.replace(owner.port, owner.server().port),
    closed: `${scheme}://localhost:${await freePort()}`,
    silent: await impostor(() => {}, scheme),
  };
}

describe.runIf(engines.MariaDB.isInstalled())('mysql', () => {
  // prettier-ignore
  testProbes(() => serverOf(engines.MariaDB), {
    'a server that answers': [({ url }) => ({ mysql: `${url}?connection_limit=1` }), 'held'],
    'no server': [({ closed }) => ({ mysql: closed }), 'unmet', /refused/],
    'no socket': [({ app }) => ({ mysql: `mysql://localhost/shop?socket=${app.path('none')}` }), 'unmet', /no such socket/],
    'no such database': [({ url }) => ({ mysql: `${url}2` }), 'unmet', /Unknown database 'shop2'/],
    'a wrong password': [({ url }) => ({ mysql: url.replace('open-sesame', 'guesswork') }), 'error', /^(?!.*guesswork).*Access denied/],
    'TLS that it lacks': [({ url }) => ({ mysql: `${url}?ssl-mode=REQUIRED` }), 'error', /does not support secure/],
    'a server that is silent': [({ silent }) => ({ mysql: silent }), 'error', /timed out/, { timeout: '300ms' }],
  });
});

describe.runIf(engines.MongoDB.isInstalled())('mongodb', () => {
  const setUp = async () => ({
    ...(await serverOf(engines.MongoDB)),
    hangsUp: await impostor((socket) => socket.end(), 'mongodb'),
  });
  // prettier-ignore
  testProbes(setUp, {
    'a server that answers': [({ url }) => ({ mongodb: url }), 'held'],
    'no server': [({ closed }) => ({ mongodb: closed }), 'unmet', /refused/],
    'a server that hangs up': [({ hangsUp }) => ({ mongodb: hangsUp }), 'unmet', /closed|reset/],
    'a replica set that is not there': [({ url }) => ({ mongodb: `${url}?replicaSet=rs0` }), 'unmet', /no primary/],
    'a wrong password': [({ url }) => ({ mongodb: url.replace('open-sesame', 'guesswork') }), 'error', /^(?!.*guesswork).*Authentication failed/],
    'a server that is silent': [({ silent }) => ({ mongodb: silent }), 'error', /timed out/, { timeout: '300ms' }],
  });
});

describe.runIf(has('redis-server'))('redis', () => {
  async function redisWith(...settings) {
    const redis = await startRedis(...settings);
    onCleanup(() => redis.close());
    return redis;
  }
  const setUp = async () => {
    const closed = await freePort();
    const replica = ['--replicaof', '127.0.0.1', `${closed}`, '--replica-serve-stale-data', 'no'];
    return {
      app: project(),
      closed,
      open: await redisWith(),
      locked: await redisWith(
        '--requirepass',
        'open-sesame',
        '--user',
        'ann',
        'on',
        '>pinging',
        '+ping',
      ),
      hangsUp: await impostor((socket) => socket.end()),
      other: await impostor((socket) => socket.end('HTTP/1.1 400 Bad Request\r\n\r\n')),
      silent: await impostor(() => {}),
      orphan: await redisWith(...replica),
    };
  };
  // prettier-ignore
  testProbes(setUp, {
    'a server that answers': [({ open }) => ({ redis: `${open.url}/2` }), 'held'],
    'a password': [({ locked }) => ({ redis: `redis://:open-sesame@127.0.0.1:${locked.port}` }), 'held'],
    'no server': [({ closed }) => ({ redis: `redis://127.0.0.1:${closed}` }), 'unmet', /refused/],
    'a replica with no master': [({ orphan }) => ({ redis: orphan.url }), 'unmet', /MASTERDOWN|master/i],
    'a password that is not wanted': [({ open }) => ({ redis: open.url.replace('//', '//:unwanted@') }), 'held'],
    'a user who may only PING': [({ locked }) => ({ redis: `redis://ann:pinging@127.0.0.1:${locked.port}` }), 'held'],
    'no socket': [({ app }) => ({ redis: `unix://${app.path('redis.sock')}` }), 'unmet', /no such socket/],
    'a server that hangs up': [({ hangsUp }) => ({ redis: hangsUp }), 'unmet', /closed|reset/],
    'no such database': [({ open }) => ({ redis: `${open.url}/99` }), 'error', /out of range/],
    'another protocol': [({ other }) => ({ redis: other }), 'error', /not Redis: HTTP\/1.1 400/],
    'a server that is silent': [({ silent }) => ({ redis: silent }), 'error', /timed out/, { timeout: '300ms' }],
    'no password': [({ locked }) => ({ redis: locked.url }), 'error', /NOAUTH|password/],
    'a wrong password': [({ locked }) => ({ redis: `redis://:guesswork@127.0.0.1:${locked.port}` }), 'error', /WRONGPASS|password/],
  });

  test('one that is loading its data is unmet', async () => {
    const slowly = [
      '--key-load-delay',
      '100000',
      '--loading-process-events-interval-bytes',
      '1024',
    ];
    const redis = await redisWith();
    await redis.call(
      'eval',
      'for i=1,2000 do redis.call("set", i, string.rep(math.random(), 60)) end',
      0,
    );
    await redis.call('config', 'set', 'rdbcompression', 'no');
    await redis.call('save');
    const [, folder] = await redis.call('config', 'get', 'dir');
    const port = await freePort();
    const app = project({
      '.assurerc.json': {
        assurances: { cache: { check: { redis: `redis://127.0.0.1:${port}` } } },
      },
    });
    await app
      .spawn('redis-server', [
        '--bind',
        '127.0.0.1',
        '--port',
        `${port}`,
        '--dir',
        folder,
        ...slowly,
      ])
      .printed(/Loading RDB/);
    expect((await app.json()).result.assurances).toMatchObject([
      { status: 'unmet', message: expect.stringMatching(/loading/i) },
    ]);
  });
});

describe('log', () => {
  const worker = (check, more) =>
    project({
      'worker.cjs': `console.log('\\x1b[32mready\\x1b[0m in 5 ms'); setInterval(() => {}, 1e6);`,
      '.assurerc.json': {
        assurances: {
          jobs: { check, fix: { start: 'exec node worker.cjs' }, interval: '20ms', ...more },
        },
      },
    });
  const statusOf = async (app) => (await app.json()).result.assurances[0].status;

  test('holds for as long as the service that printed the line runs', async () => {
    const app = worker({ log: '^ready in \\d+ ms$' });
    const [first, second] = [await statusOf(app), await statusOf(app)];
    await app.run(['stop']);
    const stopped = (await app.json(['--no-fix'])).result.assurances[0].status;
    expect({ first, second, stopped }).toEqual({
      first: 'fixed',
      second: 'held',
      stopped: 'unmet',
    });
  });

  test("an earlier service's rotated log does not stand for this one's", async () => {
    const app = worker({ log: '^ready' });
    await app.run();
    const [{ log }] = (await app.json(['status'])).result.services;
    await app.run(['stop']);
    app.write({ [`${log}.1`]: 'ready' });
    await app.run();
    expect(app.exists(`${log}.1`)).toBe(false);
  });

  test('a line that never comes closes the gate', async () => {
    expect(await worker({ log: 'listening' }, { wait: '300ms' }).run()).toMatchObject({
      code: 3,
      output: expect.stringContaining('has not printed /listening/'),
    });
  });
});
