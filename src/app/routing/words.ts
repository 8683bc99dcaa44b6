import { addressOf } from '../../system/routing/addresses.js';
import type { Fence } from '../../system/routing/fence.js';
import type { Stray } from '../../system/routing/guard.js';
import type { RouteNote } from '../../system/routing/routes.js';

const remedy = (address: string): string =>
  `Hand it the address in a variable (URL=…${address}, or X_HOST and X_PORT), which assure rewrites as the program starts.`;

export function describeStray({ port, caller }: Stray, owners: Map<string, string>): string {
  const address = addressOf('', port);
  const owner = owners.get(address);
  const why =
    caller?.program === 'node'
      ? 'Native addons are not routed, nor is a Node with a cleared environment.'
      : 'Only Node is routed.';
  const whose = owner ? `${owner} replaces` : 'each shard has for itself';
  return `${caller?.program ?? 'A program'} connected to the machine's own ${address}, which ${whose}, and was refused. ${why}\n${remedy(address)}`;
}

export function describeLostPort(port: number): string {
  return `A server began to listen at ${addressOf('', port)} during the run, so a program that is not Node may have reached it. Run again, and it is fenced.`;
}

/** The system does not tell whom it has stopped, so this goes with any failure behind a fence. */
export function describeFence({ ports, sockets }: Fence): string {
  const addresses = ports.map((port) => addressOf('', port));
  const denied = [...addresses, ...sockets].join(' and ');
  return `The machine's own ${denied} was fenced off, and that port on other hosts too. A program that is not Node and has the address written into it is denied.\n${remedy(addresses[0] ?? 'HOST:PORT')}`;
}

/** What may explain a suite's failure. `unneeded` has the addresses whose nodes this run left out. */
export function hintsFrom(notes: RouteNote[], unneeded: Map<string, string>): string[] {
  const listened = notes.flatMap(({ kind, address }) => (kind === 'listens' ? address : []));
  return notes.flatMap(({ kind, address, detail }) => {
    if (kind === 'refused' && unneeded.has(address) && !listened.includes(address))
      return `${address} was refused, since ${unneeded.get(address)} replaces it. Add that to the suite's "needs".`;
    if (kind !== 'webServer') return [];
    if (!listened.includes(address))
      return `No Node process listened at ${address}, the address of a webServer. If a copy is to serve there, give its assurance "replaces": "${address}". A server that is not Node must be such an assurance, with "ports".`;
    return detail ? describeFence(JSON.parse(detail) as Fence) : [];
  });
}

/** For `--verbose`. */
export function describeNote({ kind, address, detail, program }: RouteNote): string | undefined {
  if (kind === 'listens') return `${program} listens at ${address}, which is ${detail}`;
  if (kind === 'connects') return `${program} connects to ${address}, which is ${detail}`;
  if (kind === 'refused')
    return `${program} was refused at ${address}: nothing listens there for it`;
  return kind === 'webServer' ? `${address} is kept for this shard's webServer` : undefined;
}
