import { once } from 'node:events';
import { realpathSync } from 'node:fs';
import { createServer, type AddressInfo } from 'node:net';
import type { Variables } from '../../model/definitions.js';
import { scratchPath } from '../files/scratch.js';
import { toolOutput } from '../process/spawn.js';
import { fenceLauncher } from './fence.js';

/** Prints, for each place in its argument, whether a connection was made. */
const client = `Promise.all(JSON.parse(process.argv[1]).map((place) => new Promise((resolve) =>
  require('net').connect(place, () => resolve('open')).on('error', () => resolve('shut')),
))).then((all) => process.stdout.write(all.join(), () => process.exit()))`;

/** Tries the fence on servers of its own. Says what is wrong with it, if anything is. */
export async function whyNoFence(
  hasSockets: boolean,
  hasOnly: boolean = false,
): Promise<string | undefined> {
  if (!fenceLauncher({ ports: [], sockets: [] }, {}))
    return process.platform === 'linux' ? 'the fence needs Perl' : 'this system has no fence';
  const paths = hasSockets ? [scratchPath('shut'), scratchPath('open')] : [];
  const places = [...[0, 0].map((port) => ({ host: '127.0.0.1', port })), ...paths];
  const servers = places.map((place) =>
    createServer((socket) => socket.on('error', () => {})).listen(place),
  );
  try {
    await Promise.all(servers.map((server) => once(server, 'listening')));
    const [shut = 0, open = 0] = servers.map((server) => (server.address() as AddressInfo).port);
    const trials = [
      [{ host: '127.0.0.1', port: shut }, 'shut'],
      [{ host: '::ffff:127.0.0.1', port: shut }, 'shut'],
      [{ host: '127.0.0.1', port: open }, 'open'],
      ...paths.map((path, at) => [{ path }, at === 0 ? 'shut' : 'open'] as const),
    ] as const;
    const sockets = paths.slice(0, 1).map((path) => realpathSync(path));
    const fence = hasOnly ? { ports: [], sockets, only: [open] } : { ports: [shut], sockets };
    const { words = [], variables } = fenceLauncher(fence, process.env as Variables) ?? {};
    const command = [process.execPath, '-e', client, JSON.stringify(trials.map(([one]) => one))];
    const said = await toolOutput('/bin/sh', ['-c', '"$@" 2>&1 || :', 'sh', ...words, ...command], {
      env: { ...variables, NODE_OPTIONS: '' },
      timeout: 60_000,
    });
    if (said?.endsWith(trials.map(([, wanted]) => wanted).join())) return undefined;
    const reason = /(open|shut)$/.test(said ?? 'open') ? '' : ` (${said?.trim().split('\n')[0]})`;
    return `the fence failed its self-test${reason}`;
  } finally {
    for (const server of servers) server.close();
  }
}
