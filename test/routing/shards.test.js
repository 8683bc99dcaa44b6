// Fixed ports that a shard listens on, and copies that stand for an address.
import { describe, expect, test } from 'vitest';
import { freePort, has } from '../support/machine.js';
import { hasPostgres, startPostgres } from '../support/postgres.js';
import { project } from '../support/project.js';
import { shared, testFields } from '../support/scope.js';
import { appAt, replacing, shardsOf, standIn } from './rig.js';

const helpers = `
  const cp = require('node:child_process');
  const fs = require('node:fs');
  const http = require('node:http');
  const { once } = require('node:events');
  const me = process.env.ASSURE_WORKER;
  const get = (port, host = 'localhost') => new Promise((resolve) =>
    http.get({ host, port, agent: false }, (response) => response.on('data', (bytes) => resolve(String(bytes))))
      .on('error', (error) => resolve(error.code)));
  const serve = async (...place) => {
    const server = http.createServer((request, response) => response.end(me + ' ' + request.socket.localPort));
    await once(server.listen(...place), 'listening');
    return server;
  };
  const meet = async (name) => {
    fs.writeFileSync(name + me, '');
    while (!fs.existsSync(name + (1 - me))) await new Promise((resolve) => setTimeout(resolve, 10));
  };`;

/** Two shards that each run `body`, and write down what it returns. */
function twoShards(body, config, files) {
  const script = `${helpers}
    (async () => { ${body} })().then((found) => {
      fs.writeFileSync('found' + me + '.json', JSON.stringify(found ?? null));
      process.exit();
    });`;
  const app = project(
    {
      '.assurerc.json': { suites: shardsOf(2), ...config },
      'a.t.cjs': script,
      'b.t.cjs': script,
      ...files,
    },
    { packages: ['pg'] },
  );
  return Object.assign(app, { found: (shard) => JSON.parse(app.read(`found${shard}.json`)) });
}

describe.runIf(has('curl') && has('python3'))(
  'two shards that listen on the same ports at once',
  () => {
    const results = shared(async () => {
      const ports = [];
      while (ports.length < 9) ports.push(await freePort());
      const [fixed, both, turns, sharing, killed, outside, onlyFirst, ...tried] = ports;
      await standIn(outside);
      const clustered = `
      const cluster = require('node:cluster');
      const [port, policy] = process.argv.slice(2);
      cluster.schedulingPolicy = cluster[policy];
      if (cluster.isPrimary) cluster.fork().on('listening', (address) => process.send(address.port));
      else require('node:http').createServer((_, response) => response.end(process.env.ASSURE_WORKER)).listen(+port);`;
      const body = `
      const found = {};
      const server = await serve(${fixed});
      const inCluster = async (port, policy) => {
        const [seen] = await once(cp.fork('cluster.cjs', [port, policy]), 'message');
        await meet(policy);
        return seen === port && (await get(port)) === me;
      };
      if (me === '0') await serve(${onlyFirst});
      cp.execSync('true');
      await meet('listening');
      found['each reaches its own'] = (await get(${fixed})) === me + ' ${fixed}';
      found['address() has the port that was asked for'] = server.address().port === ${fixed};
      found['a second listen in one shard'] = await serve(${fixed}).catch((error) => error.code + ' ' + (error.port === ${fixed}));
      await serve(${both}, '127.0.0.1');
      await serve(${both}, '::1');
      found['IPv4 and IPv6 side by side'] = (await get(${both}, '127.0.0.1')) + (await get(${both}, '::1')) === (me + ' ${both}').repeat(2);
      found['cluster, in turns'] = await inCluster(${turns}, 'SCHED_RR');
      found['cluster, on one socket'] = await inCluster(${sharing}, 'SCHED_NONE');
      const child = cp.spawn(process.execPath, ['-e', 'require("net").createServer().listen(${killed}, () => console.log())']);
      await once(child.stdout, 'data');
      child.kill('SIGKILL');
      await once(child, 'exit');
      found['the port of a killed server'] = (await serve(${killed})).listening;
      found['a listen where a server outside listens'] = await serve(${outside}, '127.0.0.1').catch((error) => error.code);
      found['a port that nothing of the shard has'] = await get(${outside}, '127.0.0.1');
      found["the other shard's port"] = me === '0' ? 'ECONNREFUSED' : await get(${onlyFirst}, '127.0.0.1');
      const asked = await require('node:util').promisify(cp.exec)('curl -s $URL', { env: { ...process.env, URL: 'http://localhost:${fixed}' } });
      found['curl, with a variable'] = asked.stdout === me + ' ${fixed}';
      const python = async (port) => {
        const code = 'import socket; s = socket.create_server(("127.0.0.1", ' + port + ')); print(flush=True); c = s.accept()[0]; c.recv(999); c.send(b"HTTP/1.0 200 OK\\\\r\\\\n\\\\r\\\\npython")';
        await once(cp.spawn('python3', ['-c', code], { stdio: ['ignore', 'pipe', 'inherit'] }).stdout, 'readable');
        return get(port, '127.0.0.1');
      };
      const trial = await serve([${tried}][me]);
      cp.execSync('true');
      await once(trial.close(), 'close');
      found['a port that was tried, closed and given to Python'] = await python([${tried}][me]);
      const finder = await serve(0);
      const { port } = finder.address();
      await once(finder.close(), 'close');
      await serve(port);
      const literal = await require('node:util').promisify(cp.exec)('curl -s localhost:' + port);
      found['a port that the system gave is not moved'] = literal.stdout === me + ' ' + port;
      await meet('done');
      return found;`;
      const app = twoShards(body, {}, { 'cluster.cjs': clustered });
      const { code, output } = await app.run(['test', '--verbose']);
      if (code !== 0) throw new Error(output);
      expect(app.found(1)).toEqual(app.found(0));
      const shown = (verb) =>
        new RegExp(`e2e#1.* ${verb} localhost:${fixed}, which is localhost:\\d+`).test(output);
      return {
        ...app.found(0),
        '--verbose shows the routes': shown('listens at') && shown('connects to'),
      };
    });

    testFields('%s', results, {
      'each reaches its own': true,
      'address() has the port that was asked for': true,
      'a second listen in one shard': 'EADDRINUSE true',
      'IPv4 and IPv6 side by side': true,
      'cluster, in turns': true,
      'cluster, on one socket': true,
      'the port of a killed server': true,
      'a listen where a server outside listens': 'EADDRINUSE',
      'a port that nothing of the shard has': 'developer',
      "the other shard's port": 'ECONNREFUSED',
      'curl, with a variable': true,
      'a port that was tried, closed and given to Python': 'python',
      'a port that the system gave is not moved': true,
      '--verbose shows the routes': true,
    });
  },
);

test.runIf(has('curl'))(
  'a moved port is held, and whoever comes there fails the suite',
  async () => {
    const port = await freePort();
    const app = twoShards(`await serve(${port}); cp.spawnSync('curl', ['localhost:${port}']);`);
    const { code, result } = await app.json(['test']);
    expect({ code, errors: result.suites[0].errors }).toEqual({
      code: 1,
      errors: [expect.stringContaining(`curl connected to the machine's own localhost:${port}`)],
    });
  },
);

test('plain workers are not routed', async () => {
  const suites = shardsOf(undefined, { workers: 2 });
  const app = twoShards(`return Symbol.for('assure.routing') in process;`, { suites });
  const { code } = await app.run(['test']);
  expect({ code, isRouted: app.found(1) }).toEqual({ code: 0, isRouted: false });
});

describe('copies of a service with replaces', () => {
  test('serve their own shards, call back into them, stay warm, and show their true addresses', async () => {
    const [port, hook] = [await freePort(), await freePort()];
    const { heard } = await standIn(port);
    const server = `require('node:http').createServer(async (request, response) => response.end('copy ' + process.env.ASSURE_WORKER +
      (request.url === '/' ? '' : ', ' + await (await fetch('http://localhost:${hook}')).text()))).listen(${port})`;
    const body = `await serve(${hook}); await meet('up' + process.env.ASSURE_PARENT_RUN.split(' ')[0]);
      return (await fetch('http://localhost:${port}/back')).text();`;
    const config = { fence: false, assurances: { app: replacing(port, { inputs: undefined }) } };
    const app = twoShards(body, config, { 'app.cjs': server, '.gitignore': 'up*\nfound*' });
    await app.run(['test']);
    for (const shard of [0, 1]) app.remove(`found${shard}.json`);
    const { result, output } = await app.json(['test']);
    expect(
      { app: result.assurances[0].status, first: app.found(0), second: app.found(1), heard },
      output,
    ).toEqual({
      app: 'held',
      first: `copy 0, 0 ${hook}`,
      second: `copy 1, 1 ${hook}`,
      heard: [],
    });
    const { services } = (await app.json(['status'])).result;
    const { replaces } = services.find(({ worker }) => worker === 1);
    const address = replaces[`localhost:${port}`];
    expect(await (await fetch(`http://${address}`)).text()).toBe('copy 1');
    expect((await app.run(['status'])).stdout).toContain(`localhost:${port} is ${address}`);
  });

  test('may have names, as in Compose, and one port between them', async () => {
    const port = await freePort();
    const named = (name) => ({
      replaces: `${name}.invalid:${port}`,
      check: { http: `http://${name}.invalid:${port}`, contains: name },
      fix: { start: `node app.cjs ${name}` },
      inputs: [],
    });
    const server = `require('node:http').createServer((request, response) =>
      response.end(process.argv[2] + process.env.ASSURE_WORKER + ' ' + request.headers.host)).listen(${port})`;
    const body = `return [await get(${port}, 'api.invalid'), await get(${port}, 'WEB.invalid')];`;
    const app = twoShards(
      body,
      { assurances: { api: named('api'), web: named('web') } },
      { 'app.cjs': server },
    );
    const { code, output } = await app.run(['test']);
    expect({ code, found: code || app.found(1) }, output).toEqual({
      code: 0,
      found: [`api1 api.invalid:${port}`, `web1 WEB.invalid:${port}`],
    });
  });

  test('are out of reach of a suite that does not need them, and so is the machine', async () => {
    const port = await freePort();
    const { heard } = await standIn(port);
    const assurances = { app: replacing(port), other: { perWorker: true, check: 'exit 0' } };
    const body = `if (await get(${port}, '127.0.0.1') === 'ECONNREFUSED') process.exit(1);`;
    const config = { fence: false, assurances, suites: shardsOf(2, { needs: ['other'] }) };
    const app = twoShards(body, config, { 'app.cjs': appAt(port) });
    await app.run(['gate', 'app']);
    const { result } = await app.json(['test']);
    const [{ tests }] = result.suites;
    expect({
      heard,
      statuses: tests.map(({ status }) => status),
      warnings: result.warnings,
    }).toEqual({
      heard: [],
      statuses: ['failed', 'failed'],
      warnings: [
        `localhost:${port} was refused, since app replaces it. Add that to the suite's "needs".`,
      ],
    });
  });

  test.runIf(has('python3'))(
    'that are not Node take their ports from `ports`, and are told so',
    async () => {
      const port = await freePort();
      const python = (at, more) => ({
        assurances: {
          files: {
            replaces: `localhost:${port}`,
            check: { tcp: `localhost:${port}` },
            inputs: [],
            ...more,
            fix: { start: `python3 -m http.server --bind 127.0.0.1 ${at}` },
          },
        },
      });
      const body = `return (await fetch('http://[::1]:${port}/page')).text();`;
      const app = twoShards(body, python(port), { page: 'hello' });
      const { result } = await app.json(['test']);
      expect(result.assurances[0].message).toContain('"ports"');
      app.write({
        '.assurerc.json': { suites: shardsOf(2), ...python('$WEB', { ports: ['WEB'] }) },
      });
      const { code, output } = await app.run(['test']);
      expect({ code, found: code || app.found(1) }, output).toEqual({ code: 0, found: 'hello' });
    },
  );

  test.for([
    [{ replaces: 'localhost:70000' }, 'whose port is not from 1 to 65535'],
    [{ replaces: 'http://localhost:3000' }, 'a host and a port'],
    [{ replaces: { 'localhost:1025': 'SMPT' }, ports: ['SMTP'] }, 'Did you mean "SMTP"?'],
    [{ replaces: ['localhost:1025', '127.0.0.1:1025'] }, 'replaces localhost:1025 twice'],
  ])('%j is refused', async ([keys, message]) => {
    const assurances = { app: { check: 'exit 0', fix: { start: 'exit 0' }, ...keys } };
    const { code, output } = await project({ '.assurerc.json': { assurances } }).run([]);
    expect({ code, output }).toEqual({ code: 2, output: expect.stringContaining(message) });
  });
});

describe('copies that arrive as variables', () => {
  test('fail a suite that reached another server in their place, and no other suite', async () => {
    const other = await freePort();
    await standIn(other);
    const assurances = {
      app: {
        perWorker: true,
        ports: ['PORT'],
        check: { http: 'http://localhost:${PORT}' },
        fix: { start: 'node app.cjs' },
        inputs: [],
      },
    };
    const scripts = {
      missed: `await get(${other}, '127.0.0.1');`,
      both: `await get(${other}, '127.0.0.1'); await get(process.env.PORT);`,
      none: '',
      own: `const child = cp.spawn(process.execPath, ['-e', 'const s = require("http").createServer((q, r) => r.end("x")).listen(0, () => console.log("" + s.address().port))']);
        await get(parseInt(await once(child.stdout, 'data')));`,
    };
    const each = (make) => Object.fromEntries(Object.entries(scripts).map(make));
    const app = project({
      '.assurerc.json': {
        assurances,
        suites: each(([name]) => [name, { command: `node ${name}.cjs` }]),
      },
      'app.cjs': appAt('process.env.PORT'),
      ...each(([name, body]) => [
        `${name}.cjs`,
        `${helpers} (async () => { ${body} process.exit(); })()`,
      ]),
    });
    const { code, result } = await app.json(['test']);
    expect({
      code,
      ...Object.fromEntries(result.suites.map(({ name, errors }) => [name, errors])),
    }).toEqual({
      code: 1,
      missed: [
        expect.stringMatching(
          `never reached their copy of app, and reached localhost:${other}[^]*"replaces"`,
        ),
      ],
      both: [],
      none: [],
      own: [],
    });
  });

  test.runIf(hasPostgres())(
    'fail a suite that reached another database of the same server',
    async () => {
      const { url } = await startPostgres();
      const query = (address) =>
        `const client = new (require('pg').Client)(${address}); client.connect().then(() => client.end());`;
      const suites = {
        missed: { command: 'node missed.cjs' },
        reached: { command: 'node reached.cjs' },
      };
      const app = project(
        {
          '.assurerc.json': { databases: { db: { url } }, suites },
          'missed.cjs': query(`'${url}'`),
          'reached.cjs': query('process.env.DATABASE_URL'),
        },
        { packages: ['pg'] },
      );
      const { result } = await app.json(['test']);
      expect(Object.fromEntries(result.suites.map(({ name, errors }) => [name, errors]))).toEqual({
        missed: [
          expect.stringMatching(
            /copy of db, and reached the database "postgres" at localhost:\d+[^]*"replaces"/,
          ),
        ],
        reached: [],
      });
    },
  );
});
