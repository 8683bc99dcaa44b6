import { chmodSync, mkdirSync } from 'node:fs';
import { delimiter } from 'node:path';
import { describe, expect, test } from 'vitest';
import { loadSettings } from '../../src/project/settings.ts';
import { installCommand } from '../../src/nodes/database/engines/install.ts';
import { freePort } from '../support/machine.js';
import { project } from '../support/project.js';

const pg = 'postgres://ann@localhost/shop';

test.for([
  ['neither key', { db: {} }, 'needs "replaces"'],
  ['both keys', { db: { url: pg, replaces: pg } }, 'db.url cannot go with "replaces"'],
  ['"url" for MySQL', { db: { url: 'mysql://localhost/shop' } }, 'write "replaces" in its place'],
  [
    '"version" with "url"',
    { db: { url: pg, version: '16' } },
    'db.version goes only with "replaces"',
  ],
  ['an unknown engine', { db: { replaces: 'sqlite://a.db' } }, 'must be a URL that starts with'],
  [
    "another engine's server",
    { db: { replaces: pg, server: 'valkey' } },
    'valkey does not serve postgres://',
  ],
  ['a version that YAML may have cut', { db: { replaces: pg, version: 10.1 } }, 'in quotes'],
  [
    'an unknown part',
    { db: { replaces: pg, provides: { A: 'name' } } },
    'must be one of url, host, port',
  ],
  ['TLS', { db: { replaces: `${pg}?sslmode=require` } }, 'asks for TLS'],
  ['several hosts', { db: { replaces: 'mongodb://a:1,b:2/shop' } }, 'with one host'],
  [
    'a password that is not encoded',
    { db: { replaces: 'mysql://ann:a#b@localhost/shop' } },
    'percent-encoded',
  ],
  [
    'opening PostgreSQL to the network',
    { db: { replaces: pg, args: ['-c', 'listen_addresses=*'] } },
    'assure itself sets listen_addresses',
  ],
  [
    'opening MySQL to the network',
    { db: { replaces: 'mysql://localhost', args: ['--bind_address=0.0.0.0'] } },
    'assure itself sets --bind_address',
  ],
  [
    'opening MongoDB to the network',
    { db: { replaces: 'mongodb://localhost', args: ['--bind_ip_all'] } },
    'assure itself sets --bind_ip_all',
  ],
  [
    "Redis's modules for all",
    { db: { replaces: 'redis://localhost', args: ['--enable-module-command', 'yes'] } },
    'assure itself sets --enable-module-command',
  ],
  [
    'one address twice',
    { a: { replaces: 'redis://localhost/0' }, b: { replaces: 'redis://127.0.0.1:6379/1' } },
    'both replace localhost:6379',
  ],
  [
    'one variable twice',
    { a: { url: pg }, b: { replaces: 'mysql://localhost/shop' } },
    'both provide DATABASE_URL',
  ],
])('%s is refused', async ([, databases, message]) => {
  const { root } = project({ '.assurerc.json': { databases } });
  await expect(loadSettings({ cwd: root })).rejects.toMatchObject({
    kind: 'usage',
    message: expect.stringContaining(message),
  });
});

test('a clash that only the variables show is exit 2 as well', async () => {
  const app = project({
    '.assurerc.json': { databases: { a: { replaces: '${A}' }, b: { replaces: '${B}' } } },
  });
  const env = {
    A: `postgres://localhost:${await freePort()}/a`,
    B: `mysql://localhost:${await freePort()}/b`,
  };
  expect(await app.run([], { env })).toMatchObject({
    code: 2,
    output: expect.stringContaining('both provide DATABASE_URL'),
  });
});

describe('finding a server', () => {
  /** Stand-ins that only tell their version, and that they were started. */
  async function machineWith(programs, entry) {
    const replaces = `${entry.scheme}://localhost:${await freePort()}`;
    const app = project({
      '.assurerc.json': { databases: { db: { replaces, version: entry.version } } },
    });
    for (const [path, version] of Object.entries(programs)) {
      app.write({
        [path]: `#!/bin/sh\n[ "$1" = --version ] && echo '${version}' && exit\necho 'started ${path}'; exit 1`,
      });
      chmodSync(app.path(path), 0o755);
    }
    mkdirSync(app.path('bin'), { recursive: true });
    const env = {
      PATH: [app.path('bin'), process.env.PATH].join(delimiter),
      HOME: app.path('home'),
    };
    return (await app.run([], { env })).output;
  }

  const mongods = {
    'bin/mongod': 'db version v90.9.0',
    'node_modules/.cache/mongodb-memory-server/mongod-x64-debian-90.10.1': 'db version v90.10.1',
    'home/.cache/mongodb-binaries/mongod-x64-debian-89.0.0': 'db version v89.0.0',
  };

  test.for([
    [undefined, 'started node_modules/.cache'],
    ['~90.9', 'started bin/mongod'],
    [89, 'started home/.cache'],
    [
      '91',
      /MongoDB 91 is not installed, only 90\.10\.1, 90\.9\.0, 89\.0\.0[^]*Install it with: \w+ install /,
    ],
  ])('with the version %s', async ([version, said]) => {
    expect(await machineWith(mongods, { scheme: 'mongodb', version })).toMatch(said);
  });

  test('MariaDB is never taken for MySQL, but is pointed out', async () => {
    const maria = 'mysqld  Ver 90.1.2-MariaDB for Linux';
    const output = await machineWith(
      { 'bin/mysqld': maria, 'bin/mariadbd': maria },
      { scheme: 'mysql', version: '90' },
    );
    expect(output).toMatch(
      /MySQL 90 is not installed[^]*MariaDB 90\.1\.2 is here.*"server: mariadb"/,
    );
  });

  test.runIf(process.platform === 'linux').for([
    [undefined, { conda: 'mongodb', npm: 'memory-server' }, 'npm install --save-dev memory-server'],
    ['^8.4.1', { conda: 'mysql-server' }, "conda install -c conda-forge 'mysql-server=8.4'"],
    [
      '>=17',
      { conda: 'postgresql', debian: 'postgresql' },
      "conda install -c conda-forge 'postgresql>=17'",
    ],
  ])('the command that installs the version %s', ([range, packages, command]) => {
    expect(installCommand(packages, range)).toBe(command);
  });
});
