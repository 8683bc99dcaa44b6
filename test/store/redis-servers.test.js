// Redis as hosted services run it: behind TLS, with restricted users, and with failovers.
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { createServer as createTlsServer } from 'node:tls';
import { describe, expect, test } from 'vitest';
import { freePort, has } from '../support/machine.js';
import { project } from '../support/project.js';
import { startRedis } from '../support/redis.js';
import { onCleanup, shared } from '../support/scope.js';
import { switchboard } from '../support/switchboard.js';

async function redisWith(...settings) {
  const redis = await startRedis(...settings);
  onCleanup(() => redis.close());
  return redis;
}

/** Its fixer takes a lock, and its suite can use a queue. */
const shop = (fix = 'touch made') =>
  project(
    {
      '.assurerc.json': {
        assurances: { db: { check: { file: 'made' }, fix } },
        suites: { unit: { command: 'true' } },
      },
    },
    { packages: ['ioredis', 'bullmq'] },
  );

/** Passes each new connection on to the port that `target` gives then. */
async function relay(server, event, target) {
  server.on(event, (socket) => {
    const upstream = connect(target(socket), '127.0.0.1');
    socket.on('error', () => upstream.destroy()).pipe(upstream);
    upstream.on('error', () => socket.destroy()).pipe(socket);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onCleanup(() => void server.close());
  return server.address().port;
}

describe.runIf(has('redis-server') && has('openssl'))('rediss://', () => {
  const secured = shared(async () => {
    const folder = project();
    const [key, cert] = [folder.path('key.pem'), folder.path('cert.pem')];
    const request =
      'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 1 -subj /CN=localhost -addext subjectAltName=DNS:localhost';
    execFileSync('openssl', [...request.split(' '), '-keyout', key, '-out', cert], {
      stdio: 'pipe',
    });
    const port = await freePort();
    const redis = await redisWith(
      ...['--tls-port', `${port}`, '--tls-auth-clients', 'no'],
      ...['--tls-cert-file', cert, '--tls-key-file', key],
    );
    const pair = { key: folder.read('key.pem'), cert: folder.read('cert.pem') };
    return { redis, port, pair, trust: { NODE_EXTRA_CA_CERTS: cert } };
  });

  test('carries locks and a queue', async () => {
    const { port, trust } = await secured();
    const env = { ...trust, ASSURE_REDIS_URL: `rediss://localhost:${port}` };
    const { code, stderr } = await shop().run(['test', '--queue', '--run-id', '1'], { env });
    expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
  });

  test('refuses a certificate that it does not trust', async () => {
    const env = { ASSURE_REDIS_URL: `rediss://localhost:${(await secured()).port}` };
    expect(await shop().run([], { env })).toMatchObject({
      code: 5,
      output: expect.stringMatching(/self.signed\s+certificate/),
    });
  });

  test('sends the server name', async () => {
    const { redis, pair, trust } = await secured();
    const names = new Set();
    const port = await relay(createTlsServer(pair), 'secureConnection', ({ servername }) => {
      names.add(servername);
      return redis.port;
    });
    const env = { ...trust, ASSURE_REDIS_URL: `rediss://localhost:${port}` };
    const { code } = await shop().run([], { env });
    expect({ code, names: [...names] }).toEqual({ code: 0, names: ['localhost'] });
  });
});

describe.runIf(has('redis-server'))('Redis', () => {
  test('a lock outlives a failover', async () => {
    const first = await redisWith('--repl-diskless-sync-delay', '0');
    const second = await redisWith('--replicaof', '127.0.0.1', `${first.port}`);
    let primary = first;
    const port = await relay(createServer(), 'connection', () => primary.port);
    const app = shop('node call.cjs fixing && touch made');
    const board = await switchboard(app);
    const run = app.start([], { env: { ASSURE_REDIS_URL: `redis://127.0.0.1:${port}` } });
    const fixing = await board.next('fixing');
    await expect.poll(() => second.call('dbsize')).toBeGreaterThan(0);
    await second.call('replicaof', 'no', 'one');
    primary = second;
    await first.call('replicaof', '127.0.0.1', second.port);
    await expect.poll(() => second.call('info', 'commandstats')).toContain('cmdstat_eval');
    fixing.answer('0');
    expect(await run.done).toMatchObject({ code: 0, stderr: '' });
  });

  test('a restricted user gets no warning from a library', async () => {
    const redis = await redisWith();
    await redis.call(
      ...'acl setuser ci on >made-up ~assure:* +@all -@dangerous -client'.split(' '),
    );
    const env = { ASSURE_REDIS_URL: `redis://ci:made-up@127.0.0.1:${redis.port}` };
    const { code, stderr } = await shop().run(['test', '--queue', '--run-id', '1'], { env });
    expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
  });

  test.for([
    { policy: 'volatile-lru', limit: '100mb', warnings: [expect.stringContaining('volatile-lru')] },
    { policy: 'allkeys-lru', limit: '0', warnings: [] },
    { policy: 'noeviction', limit: '100mb', warnings: [] },
  ])('warns only if it can evict: $policy, $limit', async ({ policy, limit, warnings }) => {
    const redis = await redisWith('--maxmemory-policy', policy, '--maxmemory', limit);
    const { result } = await shop().json([], { env: { ASSURE_REDIS_URL: redis.url } });
    expect(result.warnings).toEqual(warnings);
  });
});
