// What routing cannot reach is stopped. Every server here is a stand-in, on a port that the system gave.
import { execFileSync, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { fenceLauncher } from '../../src/system/routing/fence.ts';
import { whyNoFence } from '../../src/system/routing/self-test.ts';
import { freePort, has } from '../support/machine.js';
import { hasPostgres } from '../support/postgres.js';
import { bin, project } from '../support/project.js';
import { appAt, replacing, shardsOf, standIn } from './rig.js';

const hasFence = (await whyNoFence(false)) === undefined;
const hasSocketFence = (await whyNoFence(true)) === undefined;
const isRoot = process.getuid?.() === 0;

function site(port, config, files) {
  return project({
    '.assurerc.json': { assurances: { app: replacing(port) }, ...config },
    'app.cjs': appAt(port),
    'get.cjs': `fetch('http://127.0.0.1:${port}').then((r) => r.text()).then(console.log)`,
    ...files,
  });
}

/** Programs that have the address written into them, and that no preload reaches. */
const literalClients = (port) => ({
  curl: `curl -sS http://localhost:${port}`,
  psql: `psql -w postgres://app@127.0.0.1:${port}/app -c 'select 1'`,
  python3: `python3 -c "import socket; s = socket.create_connection(('::ffff:127.0.0.1', ${port})); s.send(b'x'); assert s.recv(1)"`,
  node: `env -i ${process.execPath} get.cjs`,
  static: './static',
  addon: `./addon -e "process.dlopen({ exports: {} }, './client.node')"`,
});

/** It connects as it is loaded, be it as a static program or, like pg-native, as an addon inside Node. */
function withNativeClients(app, port) {
  app.write({
    'client.c': `#include <arpa/inet.h>
      #include <unistd.h>
      __attribute__((constructor)) static void call(void) {
        struct sockaddr_in to = { .sin_family = AF_INET, .sin_port = htons(${port}), .sin_addr = { htonl(INADDR_LOOPBACK) } };
        int own = socket(AF_INET, SOCK_STREAM, 0);
        char byte = 'x';
        _exit(connect(own, (void *) &to, sizeof to) || write(own, &byte, 1) < 1 || read(own, &byte, 1) < 1);
      }
      int main(void) {}`,
  });
  const build = `gcc -static client.c -o static && gcc -shared -fPIC client.c -o client.node && ln -s ${process.execPath} addon`;
  execFileSync('sh', ['-c', build], { cwd: app.root });
  return app;
}

/** Runs assure as this user or, for `nobody`, with a home and a store of that user's. */
function runnerFor(app, user) {
  if (user !== 'nobody') return (args) => app.run(args);
  execFileSync('chown', ['-hR', '65534:65534', dirname(app.root)]);
  const become = ['--reuid=65534', '--regid=65534', '--clear-groups', process.execPath, bin];
  const env = { HOME: app.root, PATH: `${dirname(process.execPath)}:/usr/bin:/bin` };
  return (args) => app.spawn('setpriv', [...become, ...args], { env }).done;
}

const mayReadUs = () =>
  spawnSync(process.execPath, [bin, '--version'], { uid: 65534, gid: 65534 }).status === 0;
const users = isRoot && has('setpriv') && mayReadUs() ? ['root', 'nobody'] : ['this user'];

describe
  .runIf(['curl', 'psql', 'python3', 'gcc'].every(has) && process.platform === 'linux')
  .for(users)('as %s', (user) => {
  test('a free port is held, and each caller fails the run although it ignores the refusal', async () => {
    const port = await freePort();
    const script = Object.values(literalClients(port)).map((command) => `${command} || true`);
    const app = site(port, {}, { 'all.sh': script.join('\n') });
    const { code, output } = await runnerFor(
      withNativeClients(app, port),
      user,
    )(['exec', 'app', '--', 'sh', 'all.sh']);
    const callers = [...output.matchAll(/(\w+)\S* connected to the machine's own (\S+),/g)];
    expect({ code, callers: callers.map(([, who, where]) => `${who} ${where}`) }, output).toEqual({
      code: 1,
      callers: Object.keys(literalClients(port)).map((name) => `${name} localhost:${port}`),
    });
    expect(output).toContain('Hand it the address in a variable');
  });

  test.runIf(hasFence)('a port that is taken is fenced, and its server hears nothing', async () => {
    const port = await freePort();
    const { heard } = await standIn(port);
    const script = Object.entries(literalClients(port)).map(
      ([name, command]) => `${command} >&2 || echo ${name} denied`,
    );
    const app = site(port, {}, { 'all.sh': [...script, 'node get.cjs', 'exit 9'].join('\n') });
    const { code, stdout, output } = await runnerFor(
      app,
      user,
    )(['exec', 'app', '--', 'sh', 'all.sh']);
    expect({ code, heard, stdout }, output).toEqual({
      code: 9,
      heard: [],
      stdout:
        'curl denied\npsql denied\npython3 denied\nnode denied\nstatic denied\naddon denied\ncopy 0\n',
    });
    expect(output).toMatch(new RegExp(`localhost:${port} was fenced off[^]*in a variable`));
  });
});

describe.runIf(hasSocketFence && hasPostgres() && has('psql'))("a database's usual socket", () => {
  test('leads Node and psql to the copy, and is fenced for whoever names it', async () => {
    const port = await freePort();
    const path = `/tmp/.s.PGSQL.${port}`;
    const [onPort, onSocket] = [await standIn(port), await standIn(path)];
    const url = `postgres://app@localhost:${port}/shop`;
    const app = project(
      {
        '.assurerc.json': { databases: { db: { replaces: url } } },
        'ask.cjs': `const client = new (require('pg').Client)({ host: '/tmp', port: ${port}, user: 'app', database: 'shop' });
          client.connect().then(() => client.query('select 1 as n')).then(({ rows }) => (console.log('pg', rows[0].n), client.end()));
          process.env.LATE = '${url}';
          Object.assign(process.env, { PGHOST: '/tmp', PGPORT: ${port}, PGUSER: 'app', PGDATABASE: 'shop' });
          for (const target of ['"$LATE"', '', '-h /tmp -p ${port}', '${url}'])
            require('node:child_process').execSync('psql -wAt ' + target + ' -c "select 1" || echo denied', { stdio: 'inherit' });`,
      },
      { packages: ['pg'] },
    );
    const { stdout, output } = await app.run(['exec', 'db', '--', 'node', 'ask.cjs']);
    expect({ stdout, heard: [...onPort.heard, ...onSocket.heard] }, output).toEqual({
      stdout: '1\n1\ndenied\ndenied\npg 1\n',
      heard: [],
    });
  });
});

describe.runIf(has('curl'))('the guard', () => {
  test('closes the gate for a fixer that meets the held port', async () => {
    const port = await freePort();
    const seed = {
      needs: ['app'],
      check: { file: 'seeded' },
      fix: `curl localhost:${port} || touch seeded`,
    };
    const app = site(port, { assurances: { app: replacing(port), seed } });
    const { code, result } = await app.json([]);
    expect({ code, seed: result.assurances[1] }).toMatchObject({
      code: 3,
      seed: {
        status: 'error',
        message: expect.stringContaining(`curl connected to the machine's own localhost:${port}`),
      },
    });
  });

  test.runIf(hasPostgres() && has('psql'))(
    'names the caller, whichever copy ran the migration',
    async () => {
      const url = `postgres://app:secret@localhost:${await freePort()}/shop`;
      const databases = { db: { replaces: url, migrate: `psql ${url} -c 'select 1'` } };
      const config = { databases, suites: shardsOf(2) };
      const app = project({ '.assurerc.json': config, 'a.t.cjs': '', 'b.t.cjs': '' });
      const { code, output } = await app.run(['test']);
      expect({ code, output }).toEqual({
        code: 3,
        output: expect.stringContaining("psql connected to the machine's own"),
      });
    },
  );

  test('refuses a caller from outside the run, and does not fail for it', async () => {
    const port = await freePort();
    const app = site(port);
    const run = app.start(['exec', 'app', '--', 'sh', '-c', 'echo waiting; read line']);
    await run.printed(/waiting/);
    const [error] = await once(connect(port, '127.0.0.1').resume(), 'error');
    run.child.stdin.end('\n');
    expect({ refusal: error.code, code: (await run.done).code }).toEqual({
      refusal: 'ECONNRESET',
      code: 0,
    });
  });

  test.runIf(hasFence)('leaves a program that is missing its own error', async () => {
    const port = await freePort();
    await standIn(port);
    expect((await site(port).run(['exec', 'app', '--', 'no-such-program'])).code).toBe(127);
  });

  test('is shared by runs that overlap, and outlasts the one that began it', async () => {
    const port = await freePort();
    const app = site(port);
    const call = `curl -s localhost:${port}`;
    const first = app.start(['exec', 'app', '--', 'sh', '-c', 'echo waiting; read line']);
    await first.printed(/waiting/);
    // curl exits 7 while nothing listens.
    const script = `${call}; echo waiting; read line; while ${call}; [ $? = 7 ]; do :; done; node get.cjs`;
    const second = app.start(['exec', 'app', '--', 'sh', '-c', script]);
    await second.printed(/waiting/);
    first.child.stdin.end('\n');
    const { code: firstCode } = await first.done;
    second.child.stdin.end('\n');
    const { code, output } = await second.done;
    expect({ firstCode, code }, output).toEqual({ firstCode: 0, code: 1 });
    expect(output).toMatch(/copy 1[^]*curl connected to the machine's own/);
  });

  test.runIf(hasFence)('restarts a warm service that was started without the fence', async () => {
    const port = await freePort();
    const relay = `require('node:http').createServer((request, response) => request.url === '/'
      ? response.end('copy')
      : require('node:child_process').exec('curl localhost:${port}', (error) => response.end('exit ' + error?.code))).listen(${port})`;
    const app = site(port, {}, { 'app.cjs': relay });
    await app.run([]);
    const { heard } = await standIn(port);
    const ask = `fetch('http://localhost:${port}/relay').then((r) => r.text()).then(console.log)`;
    const { stdout, stderr } = await app.run(['exec', 'app', '--', 'node', '-e', ask]);
    expect({ heard, stdout }).toEqual({ heard: [], stdout: 'exit 7\n' });
    expect(stderr).toContain(`a server now listens at localhost:${port}`);
  });

  describe.runIf(process.platform === 'linux')('where the fence fails its self-test', () => {
    /** A Perl that runs the command and denies nothing. */
    function withLeakyFence(app) {
      app.write({
        'bin/perl':
          '#!/bin/sh\nwhile [ "$1" != ' + process.arch + ' ]; do shift; done; shift; exec "$@"\n',
      });
      chmodSync(app.path('bin/perl'), 0o755);
      return { env: { PATH: `${app.path('bin')}:${process.env.PATH}` } };
    }

    test('closes the gate before anything runs, unless the config accepts the risk', async () => {
      const port = await freePort();
      const { heard } = await standIn(port);
      const assurances = {
        first: { check: 'touch ran' },
        app: replacing(port, { needs: ['first'] }),
      };
      const app = site(port, { assurances });
      const { code, result } = await app.json([], withLeakyFence(app));
      expect({ code, ran: app.exists('ran'), heard, app: result.assurances[1] }).toMatchObject({
        code: 3,
        ran: false,
        heard: [],
        app: {
          status: 'error',
          message: expect.stringMatching(
            `localhost:${port}.*self-test\nStop that server, or write "fence": false`,
          ),
        },
      });
      app.write({ '.assurerc.json': { assurances, fence: false } });
      const script = `node get.cjs; curl -s localhost:${port}`;
      const { stdout } = await app.run(
        ['exec', 'app', '--', 'sh', '-c', script],
        withLeakyFence(app),
      );
      expect(stdout).toBe('copy 0\ndeveloper');
    });
  });

  test.runIf(hasSocketFence)(
    'fences a Unix socket by any path, and leaves its neighbours and renames alone',
    async () => {
      const app = project({ 'run/a': '', 'other/b': '' });
      const [own, neighbour] = [
        await standIn(app.path('run/own')),
        await standIn(app.path('run/next')),
      ];
      const { words, variables } = fenceLauncher({ ports: [], sockets: [app.path('run/own')] }, {});
      const script = `ln -s ../run/own other/link; mkdir other/in; perl -e 'rename "other/b", "other/in/b" or die'
      for path in run/own other/link run/next; do curl -s --unix-socket $path http://x/ || echo denied; done`;
      writeFileSync(join(app.root, 'try.sh'), script);
      const { output } = await app.spawn(words[0], [...words.slice(1), 'sh', 'try.sh'], {
        env: variables,
      }).done;
      expect({ output, own: own.heard, neighbour: neighbour.heard }).toEqual({
        output: 'denied\ndenied\ndeveloper',
        own: [],
        neighbour: ['GET / HTTP/1.1'],
      });
    },
  );
});
