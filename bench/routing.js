// What routing adds to a connection, to a query, and to the start of a process.
import { join } from 'node:path';
import { readFileSync } from 'node:fs';
import { freePort } from '../test/support/machine.js';
import '../test/support/postgres.js';
import { assure, inTurn, project, report, repository, time } from './measure.js';

const count = Number(process.env.BENCH_COUNT ?? 10_000);

/** Each writes how long its loop took, so that the start of its process is left out. */
const timed = (setUp, step) => `(async () => {
  ${setUp}
  const started = performance.now();
  for (let done = 0; done < ${count}; done++) await ${step};
  require('node:fs').writeFileSync('took', String(performance.now() - started));
  process.exit();
})()`;

/** With a server in the same process, so that both ends of each connection are routed, or neither. */
const requests = (port, keepAlive) =>
  timed(
    `const http = require('node:http');
    await require('node:events').once(http.createServer((_, response) => response.end('ok')).listen(${port}), 'listening');
    const options = { host: '127.0.0.1', port: ${port}, agent: new http.Agent({ keepAlive: ${keepAlive} }) };`,
    `new Promise((resolve) => http.get(options, (response) => response.resume().on('end', resolve)))`,
  );

export async function routing() {
  const [port, databasePort] = [await freePort(), await freePort()];
  const url = `postgres://app:secret@127.0.0.1:${databasePort}/app`;
  const root = project({
    '.assurerc.json': { databases: { db: { replaces: url } } },
    'save.cjs': `require('node:fs').writeFileSync('env.json', JSON.stringify(process.env))`,
    'kept.cjs': requests(port, true),
    'fresh.cjs': requests(port, false),
    'queries.cjs': timed(
      `const client = new (require('pg').Client)(process.env.URL); await client.connect();`,
      `client.query('select 1')`,
    ),
  });
  const read = (file) => readFileSync(join(root, file), 'utf8');
  try {
    // The copy and its routes outlive the run, so a process can be timed with no assure around it.
    await time(`${assure} exec db -- node save.cjs`, root);
    const { ASSURE_LOCALHOST, DATABASE_URL } = JSON.parse(read('env.json'));
    const routed = {
      ASSURE_LOCALHOST: JSON.stringify({ ...JSON.parse(ASSURE_LOCALHOST), moves: true }),
      NODE_OPTIONS: `--require="${join(repository, 'dist/lib/routing.cjs')}"`,
      URL: url,
    };
    const both = (rounds, measure) =>
      inTurn(rounds, {
        plain: () => measure({ URL: DATABASE_URL }),
        routed: () => measure(routed),
      });
    const loop = (file) => async (env) => (await time(`node ${file}`, root, env), +read('took'));
    report(`${count} HTTP requests on one connection`, await both(7, loop('kept.cjs')), 'plain');
    report(`${count} HTTP requests, each on its own`, await both(7, loop('fresh.cjs')), 'plain');
    report(`${count} queries to PostgreSQL`, await both(7, loop('queries.cjs')), 'plain');
    report('The start of Node', await both(41, (env) => time('node -e 0', root, env)), 'plain');
  } finally {
    await time(`${assure} stop`, root);
  }
}
