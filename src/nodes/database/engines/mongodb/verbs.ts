// A private MongoDB. With `replicaSet` in its URL, it is a set of one.
import { randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import type { MongoClient } from 'mongodb';
import type { PrivateServer, ServerVerbs } from '../engine.js';
import { MongoData } from './data.js';
import { withMongodb } from './connection.js';

const admin = 'assure-admin';

/** Does the work as root, by the private socket. */
export function withMongodbAdmin<T>(
  { socket, password }: Pick<PrivateServer, 'socket' | 'password'>,
  signal: AbortSignal,
  work: (client: MongoClient) => Promise<T>,
): Promise<T> {
  const auth = password ? { auth: { username: admin, password }, authSource: 'admin' } : {};
  const options = { ...auth, signal, directConnection: true, appName: admin };
  return withMongodb(`mongodb://${encodeURIComponent(socket)}`, options, work);
}

export const mongodbVerbs: ServerVerbs = {
  // It fills an empty folder by itself.
  initialise: () => Promise.resolve(),

  argumentsOf(server, tools) {
    const { data, run, port, password, args, program } = server;
    const set = optionOf(server, 'replicaSet');
    const defaults = [
      '--wiredTigerCacheSizeGB=0.25',
      // Its journal would take 200 MB of the disk at once.
      '--wiredTigerEngineConfigString=log=(prealloc=false,file_max=10MB)',
      '--setParameter=diagnosticDataCollectionEnabled=false',
      ...(set ? ['--oplogSize=128'] : []),
      ...(set && parseInt(program.version) >= 5
        ? ['--setParameter=shutdownTimeoutMillisForSignaledShutdown=0']
        : []),
    ];
    // It refuses an option that is given twice.
    const nameOf = (option: string): string =>
      /^(?:--setParameter=|--)(\w+)/.exec(option)?.[1] ?? '';
    return [
      ...defaults.filter((option) => !args.some((own) => own.includes(nameOf(option)))),
      ...args,
      ...[`--dbpath=${data}`, '--bind_ip=127.0.0.1', `--port=${port}`, `--unixSocketPrefix=${run}`],
      ...(set ? [`--replSet=${set}`] : []),
      ...(password ? ['--auth'] : []),
      ...(password && set
        ? [`--keyFile=${tools.write('key', randomBytes(24).toString('hex'))}`]
        : []),
    ];
  },

  ping: (server, signal) =>
    withMongodbAdmin({ ...server, password: '' }, signal, () => Promise.resolve()),

  async prepare(server, signal) {
    const { isTemplate, password, replaced } = server;
    // Until it has a user, it lets one be made without signing in.
    const first = isTemplate ? { ...server, password: '' } : server;
    if (optionOf(server, 'replicaSet'))
      await withMongodbAdmin(first, signal, (client) => becomePrimary(client, server, signal));
    if (!isTemplate || !password) return;
    const rights = { pwd: password, roles: [{ role: 'root', db: 'admin' }] };
    await withMongodbAdmin(first, signal, (client) =>
      client.db('admin').command({ createUser: admin, ...rights }),
    );
    const source = optionOf(server, 'authSource') ?? (replaced.database || 'admin');
    await withMongodbAdmin(server, signal, (client) =>
      client.db(source).command({ createUser: replaced.user, ...rights }),
    );
  },

  watch: ({ log }) =>
    Promise.resolve(() => {
      const clients = readFileSync(log, 'utf8').match(/client metadata.*/g) ?? [];
      return Promise.resolve(
        clients.some((line) => !line.includes(admin) && !line.includes('NetworkInterfaceTL')),
      );
    }),

  dataOf: (server, signal) => new MongoData((work) => withMongodbAdmin(server(), signal, work)),

  signals: { finish: 'SIGTERM', discard: 'SIGKILL' },
  disposable: /^(journal|diagnostic\.data)$/,
};

/** Clients connect to the address that the set gives for its member, so each copy's set must give its own. */
async function becomePrimary(
  client: MongoClient,
  server: PrivateServer,
  signal: AbortSignal,
): Promise<void> {
  const config = {
    _id: optionOf(server, 'replicaSet'),
    version: 1,
    members: [{ _id: 0, host: `127.0.0.1:${server.port}` }],
    writeConcernMajorityJournalDefault: false,
  };
  const database = client.db('admin');
  const isPrimary = async (): Promise<boolean> =>
    !!(await database.command({ hello: 1 })).isWritablePrimary;
  const configure = server.isTemplate
    ? { replSetInitiate: config }
    : { replSetReconfig: config, force: true };
  // It answers before it has read its old configuration, and until then it takes no new one.
  const isTooSoon = ({ codeName }: { codeName?: string }): boolean =>
    /^(NotYetInitialized|ConfigurationInProgress)$/.test(codeName ?? '');
  for (;;) {
    try {
      await database.command(configure);
      break;
    } catch (error) {
      if (!isTooSoon(error as object)) throw error;
      await sleep(20, undefined, { signal });
    }
  }
  while (!(await isPrimary())) await sleep(20, undefined, { signal });
}

function optionOf({ replaced }: PrivateServer, name: string): string | undefined {
  const options = [...new URLSearchParams(replaced.options)];
  return options.find(([key]) => key.toLowerCase() === name.toLowerCase())?.[1] || undefined;
}
