// A private MySQL or MariaDB.
import { dirname, join } from 'node:path';
import { escape, escapeId, type Connection, type RowDataPacket } from 'mysql2/promise';
import type { PrivateServer, ServerVerbs } from '../engine.js';
import { MysqlData } from './data/access.js';
import { matchPaths } from '../match-paths.js';
import { withMysql } from './connection.js';

/** It needs no password, and is let in only by the private socket. */
const admin = 'assure-admin';

export function withMysqlAdmin<T>(
  { socket }: PrivateServer,
  signal: AbortSignal,
  work: (connection: Connection) => Promise<T>,
): Promise<T> {
  return withMysql({ socketPath: socket, user: admin, multipleStatements: true }, signal, work);
}

export const mysqlVerbs: ServerVerbs = {
  async initialise(server, tools) {
    const { path, make } = server.program;
    if (make === 'mysql')
      return tools.run(path, [...commonArguments(server), '--initialize-insecure']);
    const [installer = 'mariadb-install-db'] = ['../bin', '../scripts'].flatMap((folder) =>
      matchPaths(join(dirname(path), folder, 'mariadb-install-db')),
    );
    await tools.run(installer, [
      ...commonArguments(server),
      '--auth-root-authentication-method=normal',
      '--skip-test-db',
    ]);
  },

  argumentsOf(server, tools) {
    const { program, port, socket, run, isTemplate } = server;
    return [
      ...commonArguments(server),
      ...[
        '--bind-address=127.0.0.1',
        `--port=${port}`,
        `--socket=${socket}`,
        `--pid-file=${join(run, 'pid')}`,
      ],
      ...(program.make === 'mysql' ? ['--loose-mysqlx=OFF'] : []),
      // It runs before any client is let in, while root still has no password.
      ...(isTemplate ? [`--init-file=${tools.write('init.sql', setUpOf(server))}`] : []),
    ];
  },

  ping: (server, signal) => withMysqlAdmin(server, signal, () => Promise.resolve()),

  /** After each start, MySQL wants TLS or a key exchange for a user's first sign-in, which some clients refuse. */
  async prepare({ replaced, port, password }, signal) {
    for (const user of new Set([replaced.user, 'root'])) {
      // A migration may have changed or dropped the account, and that is the project's affair.
      await withMysql({ host: '127.0.0.1', port, user, password }, signal, () =>
        Promise.resolve(),
      ).catch(() => signal.throwIfAborted());
    }
  },

  async watch(server, signal) {
    const count = (): Promise<number> =>
      withMysqlAdmin(server, signal, async (connection) => {
        const [[row]] = await connection.query<RowDataPacket[]>(
          "show global status like 'Connections'",
        );
        return Number(row?.Value);
      });
    const before = await count();
    // One of them is the one that counts.
    return async () => (await count()) > before + 1;
  },

  dataOf: (server, signal) => new MysqlData((work) => withMysqlAdmin(server(), signal, work)),

  signals: { finish: 'SIGTERM', discard: 'SIGKILL' },
  disposable: /^(ibtmp1|ib_buffer_pool)$/,
};

function commonArguments({ program, data, run, args }: PrivateServer): string[] {
  const quick = [
    '--innodb-flush-log-at-trx-commit=0',
    '--innodb-flush-method=nosync',
    '--skip-innodb-doublewrite',
  ];
  const own =
    program.make === 'mysql'
      ? ['--skip-log-bin', '--loose-innodb-redo-log-capacity=32M']
      : ['--innodb-log-file-size=16M'];
  return [
    '--no-defaults',
    // Builds differ in their default.
    '--character-set-server=utf8mb4',
    ...quick,
    ...own,
    // Many servers share the system's limit on asynchronous requests.
    '--loose-innodb-use-native-aio=0',
    ...args,
    ...[`--datadir=${data}`, `--tmpdir=${run}`],
    // Without it, an account at "localhost" would be let in by the port as well as by the socket.
    '--skip-name-resolve',
    ...(process.getuid?.() === 0 ? ['--user=root'] : []),
  ];
}

function setUpOf({ replaced, password, program }: PrivateServer): string {
  const { user, database } = replaced;
  const account = (name: string, host: string, secret: string): string[] => {
    const who = `${escape(name)}@${escape(host)}`;
    return [
      `create user if not exists ${who}`,
      `alter user ${who} identified by ${escape(secret)}`,
      `grant all on *.* to ${who} with grant option`,
    ];
  };
  const statements = [
    "set sql_mode = ''",
    'set names utf8mb4',
    // MySQL runs this file with the defaults that it was built with, and not with its arguments.
    'set session collation_server = @@global.collation_server',
    // MariaDB starts with a root that has no password at each of this machine's addresses.
    ...(program.make === 'mariadb'
      ? [
          "delete from mysql.global_priv where user in ('', 'root') and host <> 'localhost'",
          'flush privileges',
        ]
      : []),
    ...[...new Set([user, 'root'])].flatMap((name) => [
      ...account(name, '%', password),
      ...(name === 'root' || password !== replaced.password
        ? account(name, 'localhost', replaced.password)
        : []),
    ]),
    ...(database ? [`create database if not exists ${escapeId(database, true)}`] : []),
    // Last, so that a server whose set-up failed is never taken for ready.
    ...account(admin, 'localhost', ''),
  ];
  return statements.map((statement) => `${statement};\n`).join('');
}
