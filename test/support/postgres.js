import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import pg from 'pg';
import { freePort, has } from './machine.js';
import { onCleanup } from './scope.js';

// Debian keeps the server's programs off PATH.
const debian = '/usr/lib/postgresql';
for (const version of fs.existsSync(debian) ? fs.readdirSync(debian) : [])
  process.env.PATH += delimiter + join(debian, version, 'bin');

export const hasPostgres = () => has('initdb');

/** PostgreSQL refuses to run as root. */
const account = process.getuid?.() === 0 ? { uid: 65534, gid: 65534 } : {};

/** A cluster of the caller's own, on a free loopback port. Its superuser is `ann`, with a password. */
export async function startPostgres({ tls = false, settings = [] } = {}) {
  const folder = fs.mkdtempSync(join(tmpdir(), 'assure-pg-'));
  if (account.uid) fs.chownSync(folder, account.uid, account.gid);
  const options = { ...account, cwd: folder, stdio: 'pipe' };
  const run = (file, words) => execFileSync(file, words.split(' '), options);
  fs.writeFileSync(join(folder, 'password'), 'open-sesame');
  run(
    'initdb',
    '-D data -U ann --pwfile password --auth-host md5 --auth-local trust -N --no-locale',
  );
  if (tls) {
    run(
      'openssl',
      'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 1 -subj /CN=localhost -addext subjectAltName=DNS:localhost -keyout data/server.key -out data/server.crt',
    );
  }
  const port = await freePort();
  const all = ['listen_addresses=127.0.0.1', 'fsync=off', `ssl=${tls}`, ...settings];
  const args = ['-D', 'data', '-p', `${port}`, '-k', folder, ...all.flatMap((one) => ['-c', one])];
  let server, ended;
  function start() {
    server = spawn('postgres', args, options);
    ended = once(server, 'exit');
    let output = '';
    return new Promise((resolve, reject) => {
      void ended.then(() => reject(new Error(`PostgreSQL ended:\n${output}`)));
      server.stderr.on('data', (text) => /ready to accept/.test((output += text)) && resolve());
    });
  }
  /** With no checkpoint, as in a crash. */
  function stop() {
    server.kill('SIGQUIT');
    return ended;
  }
  onCleanup(async () => {
    await stop();
    fs.rmSync(folder, { recursive: true, force: true });
  });
  await start();
  const urlOf = (database = 'postgres', login = 'ann:open-sesame') =>
    `postgres://${login}@127.0.0.1:${port}/${encodeURIComponent(database)}`;
  return {
    start,
    stop,
    port,
    folder,
    certificate: join(folder, 'data/server.crt'),
    url: urlOf(),
    urlOf,
    /** Runs one statement, and gives its rows. */
    async query(sql, database) {
      const client = new pg.Client(urlOf(database));
      await client.connect();
      return (await client.query(sql).finally(() => client.end())).rows;
    },
  };
}
