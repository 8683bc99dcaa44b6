// A private PostgreSQL, set up as its Docker image would be.
import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { Client } from 'pg';
import type { PrivateServer, ServerTools, ServerVerbs } from '../engine.js';
import { PostgresData } from './data/access.js';
import { withPostgres } from './connection.js';
import { adviseOnExtension } from './extensions.js';

const adminName = 'assure-admin';

const defaults = [
  'fsync=off',
  'full_page_writes=off',
  // Without these two, a template would keep spare files of its log, and every copy would have them.
  'wal_recycle=off',
  'max_wal_size=256MB',
  // In its own folder: a container's /dev/shm is small, and what a killed server leaves there stays.
  'dynamic_shared_memory_type=mmap',
];

/** Does the work as the superuser, by the private socket. */
export function withPostgresAdmin<T>(
  { run, port, replaced }: PrivateServer,
  { signal, database = replaced.database }: { signal: AbortSignal; database?: string },
  work: (client: Client) => Promise<T>,
): Promise<T> {
  const target = { host: run, port, user: replaced.user, database, sslMode: 'disable' } as const;
  return withPostgres({ ...target, application: adminName }, { root: run, env: {}, signal }, work);
}

export const postgresVerbs: ServerVerbs = {
  initialise,

  argumentsOf({ data, run, port, args, isTemplate }) {
    const own = [
      'listen_addresses=127.0.0.1',
      `port=${port}`,
      `unix_socket_directories="${run.replaceAll('"', '""')}"`,
      ...(isTemplate ? ['log_connections=on', 'log_min_messages=warning'] : []),
    ];
    const flags = (settings: string[]): string[] => settings.flatMap((one) => ['-c', one]);
    return ['-D', data, ...flags(defaults), ...args, ...flags(own)];
  },

  // A set-up may have dropped any database but this one.
  ping: (server, signal) =>
    withPostgresAdmin(server, { signal, database: 'template1' }, () => Promise.resolve()),

  async prepare(server, signal) {
    const { database } = server.replaced;
    if (!server.isTemplate || /^(postgres|template1)$/.test(database)) return;
    await withPostgresAdmin(server, { signal, database: 'postgres' }, (client) =>
      client.query(`create database ${client.escapeIdentifier(database)}`),
    );
  },

  watch: ({ log }) =>
    Promise.resolve(() => {
      const logins = readFileSync(log, 'utf8').match(/connection authorized: .*/g) ?? [];
      return Promise.resolve(logins.some((line) => !line.includes(adminName)));
    }),

  dataOf: (server, signal) =>
    new PostgresData(
      (database) => (work) => withPostgresAdmin(server(), { signal, database }, work),
      true,
    ),

  signals: { finish: 'SIGINT', discard: 'SIGQUIT' },
  advise: adviseOnExtension,
};

async function initialise(server: PrivateServer, tools: ServerTools): Promise<void> {
  const { program, data, replaced, password } = server;
  const common = [
    ...['-D', data, '-U', replaced.user, '--pwfile', tools.write('password', password)],
    ...[
      '--auth-local=trust',
      `--auth-host=${parseInt(program.version) >= 14 ? 'scram-sha-256' : 'md5'}`,
    ],
    ...['--encoding=UTF8', '--lc-messages=C', '--no-sync', '--wal-segsize=1'],
  ];
  const initdb = (...locale: string[]): Promise<void> =>
    tools.run(join(dirname(program.path), 'initdb'), [...common, ...locale]);
  // Slim systems lack the image's locale. ICU sorts as that does, and needs nothing installed.
  await initdb('--locale=en_US.UTF-8')
    .catch(() => initdb('--locale=C.UTF-8', '--locale-provider=icu', '--icu-locale=en-US'))
    .catch(async () => {
      await initdb('--locale=C.UTF-8');
      tools.warn(
        'This system lacks the locale en_US.UTF-8, so the private PostgreSQL sorts "B" before "a". Add it, with `localedef -i en_US -f UTF-8 en_US.UTF-8`, and run with --force.',
      );
    });
}
