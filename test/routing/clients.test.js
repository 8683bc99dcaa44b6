// Every way in which Node reaches an address, while the developer's own server has that address.
import { execFileSync } from 'node:child_process';
import { describe } from 'vitest';
import { freePort, has } from '../support/machine.js';
import { project } from '../support/project.js';
import { shared, testFields } from '../support/scope.js';
import { standIn } from './rig.js';

const server = (port, securePort) => `
  const fs = require('node:fs');
  const answer = (request, response) => response.end('copy');
  require('node:http').createServer(answer)
    .on('upgrade', (request, socket) => {
      const key = request.headers['sec-websocket-key'] + '258EAFA5-E914-47DA-95CA-C5AB0DC85B11';
      const accept = require('node:crypto').createHash('sha1').update(key).digest('base64');
      socket.on('error', () => {}).write('HTTP/1.1 101 OK\\r\\nUpgrade: websocket\\r\\nConnection: Upgrade\\r\\nSec-WebSocket-Accept: ' + accept + '\\r\\n\\r\\n');
      socket.write(Buffer.from('\\x81\\x04copy', 'latin1'));
    })
    .listen(${port}, '127.0.0.1');
  const pair = { key: fs.readFileSync('key.pem'), cert: fs.readFileSync('cert.pem'), allowHTTP1: true };
  require('node:http2').createSecureServer(pair, answer).listen(${securePort});`;

const clients = (port, securePort) => `
  const cp = require('node:child_process');
  const { once } = require('node:events');
  const { text } = require('node:stream/consumers');
  const { Worker } = require('node:worker_threads');
  const ca = require('node:fs').readFileSync('cert.pem');
  const get = (url) => fetch(url).then((response) => response.text());
  const viaSocket = (socket) => text(socket.end('GET / HTTP/1.0\\r\\n\\r\\n')).then((all) => all.split('\\r\\n').at(-1));
  const sh = (command, options) => String(cp.execSync(command, options)).trim();
  const inThread = async (options) => (await once(new Worker('./thread.cjs', options), 'message'))[0];
  const cases = {
    fetch: () => get('http://localhost:${port}'),
    IPv4: () => get('http://127.0.0.1:${port}'),
    IPv6: () => get('http://[::1]:${port}'),
    'another loopback address': () => get('http://127.0.0.2:${port}'),
    'the unspecified address': () => get('http://0.0.0.0:${port}'),
    'a name that resolves to loopback': () => viaSocket(require('node:net').connect({
      host: 'app.invalid', port: ${port}, autoSelectFamily: false, lookup: (name, options, done) => done(null, '127.0.0.1', 4),
    })),
    'a port alone': () => viaSocket(new (require('node:net').Socket)().connect('${port}')),
    TLS: async () => text((await once(require('node:https').get('https://localhost:${securePort}', { ca }), 'response'))[0]),
    'HTTP/2': () => text(require('node:http2').connect('https://localhost:${securePort}', { ca }).request()),
    WebSocket: async () => (await once(new (require('undici').WebSocket)('ws://localhost:${port}'), 'message'))[0].data,
    'a thread': () => inThread(),
    'a thread with its own env': () => inThread({ env: {} }),
    'a thread with its own execArgv': () => inThread({ execArgv: [] }),
    'a child with an empty env': () => String(cp.execFileSync(process.execPath, ['get.cjs'], { env: {} })),
    'a fork with its own NODE_OPTIONS': () => text(cp.fork('get.cjs', { env: { NODE_OPTIONS: '--no-warnings' }, silent: true }).stdout),
    'a script that sets NODE_OPTIONS': () => sh('NODE_OPTIONS=--no-warnings node get.cjs'),
    'a Makefile that sets NODE_OPTIONS': () => sh('make -s'),
    'a script that unsets its localhost': () => sh('unset NODE_OPTIONS ASSURE_LOCALHOST; node get.cjs'),
    'curl, with a variable that was set late': () => sh('curl -s "$LATE"', { env: { ...process.env, LATE: 'http://localhost:${port}/' } }),
    'curl, with a host and a port': () => sh('curl -s "$APP_HOST:$APP_PORT"', { env: { ...process.env, APP_HOST: '127.0.0.1', APP_PORT: '${port}' } }),
    'Node below a shell sees its variable as written': () => sh('node -p process.env.LATE', { env: { ...process.env, LATE: 'localhost:${port}' } }) === 'localhost:${port}',
    'the peer has the port that was asked for': async () => {
      const socket = require('node:net').connect(${port});
      await once(socket, 'connect');
      return socket.remotePort === ${port};
    },
    'with fs faked': () => {
      const fs = require('node:fs');
      for (const name of ['existsSync', 'readFileSync']) fs[name] = () => false;
      return get('http://127.0.0.3:${port}');
    },
  };
  (async () => {
    const results = {};
    for (const [name, run] of Object.entries(cases))
      results[name] = await (async () => run())().catch((error) => String(error.cause ?? error));
    process.stdout.write(JSON.stringify(results), () => process.exit());
  })();`;

describe.runIf(['openssl', 'curl', 'make'].every(has))(
  'a replaced address leads to the copy',
  () => {
    const results = shared(async () => {
      const [port, securePort] = [await freePort(), await freePort()];
      const { heard } = await standIn(port);
      const get = `fetch('http://localhost:${port}').then((response) => response.text())`;
      const app = project(
        {
          '.assurerc.json': {
            // Routing alone is on trial here.
            fence: false,
            assurances: {
              app: {
                replaces: [`127.0.0.1:${port}`, `localhost:${securePort}`],
                check: { http: `https://localhost:${securePort}`, ca: 'cert.pem' },
                fix: { start: 'node app.cjs' },
              },
            },
          },
          Makefile: 'export NODE_OPTIONS = --no-warnings\nall:\n\tnode get.cjs\n',
          'app.cjs': server(port, securePort),
          'clients.cjs': clients(port, securePort),
          'get.cjs': `${get}.then((text) => process.stdout.write(text))`,
          'thread.cjs': `${get}.then((text) => require('node:worker_threads').parentPort.postMessage(text))`,
        },
        { packages: ['undici'] },
      );
      const request =
        'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 1 -subj /CN=localhost -addext subjectAltName=DNS:localhost -keyout key.pem -out cert.pem';
      execFileSync('openssl', request.split(' '), { cwd: app.root, stdio: 'pipe' });
      const { code, stdout, output } = await app.run(['exec', 'app', '--', 'node', 'clients.cjs']);
      if (code !== 0) throw new Error(output);
      return { ...JSON.parse(stdout), "the developer's server heard": heard };
    });

    const reaching = [
      'fetch',
      'IPv4',
      'IPv6',
      'another loopback address',
      'the unspecified address',
      'a name that resolves to loopback',
      'a port alone',
      'TLS',
      'HTTP/2',
      'WebSocket',
      'a thread',
      'a thread with its own env',
      'a thread with its own execArgv',
      'a child with an empty env',
      'a fork with its own NODE_OPTIONS',
      'a script that sets NODE_OPTIONS',
      'a Makefile that sets NODE_OPTIONS',
      'a script that unsets its localhost',
      'curl, with a variable that was set late',
      'curl, with a host and a port',
      'with fs faked',
    ];
    testFields('%s', results, {
      ...Object.fromEntries(reaching.map((name) => [name, 'copy'])),
      'Node below a shell sees its variable as written': true,
      'the peer has the port that was asked for': true,
      "the developer's server heard": [],
    });
  },
);
