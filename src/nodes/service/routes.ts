// A service in a localhost: the true ports of what it replaces, and whether a warm one is still routed as it should be.
import type { Assurance, Variables } from '../../model/definitions.js';
import type { Graph } from '../../model/graph.js';
import { addressOf, isLocal } from '../../system/routing/addresses.js';
import { answers } from '../../system/routing/guard.js';
import type { Localhost } from '../../system/routing/localhost.js';
import type { Environment } from '../../variables/environment.js';
import type { NodeContext } from '../context.js';
import { replacedAddresses } from '../replaced.js';
import { choosePorts, type PortContext } from './ports.js';
import type { ServiceRecord } from './records.js';
import type { Target } from './target.js';

/** Gives each address that the service replaces a true port that stays from run to run. Returns them. */
export async function leadToService(
  node: Assurance,
  localhost: Localhost,
  context: PortContext,
): Promise<[address: string, port: number][]> {
  const routes: [string, number][] = [];
  for (const replaced of node.replaces ?? []) {
    const address = addressOf(replaced.host, replaced.port);
    const { [replaced.variable ?? address]: port } = replaced.variable
      ? context.environment.variables
      : await choosePorts([{ ...node, ports: [address] }], context);
    localhost.lead(replaced, { port: Number(port) });
    routes.push([address, Number(port)]);
  }
  return routes;
}

/** A server that is not Node cannot say which spelling of loopback it listens on, and its clients may use any. */
export async function findHosts({ replaces = [] }: Assurance, context: NodeContext): Promise<void> {
  const { localhost } = context.environment;
  for (const replaced of replaces.filter(({ variable }) => variable)) {
    const port = Number(context.environment.variables[replaced.variable ?? '']);
    const host = (await answers({ host: '127.0.0.1', port })) ? '127.0.0.1' : '::1';
    if (host !== '::1' || (await answers({ host, port })))
      localhost?.lead(replaced, { port, host });
  }
}

/** A shared service is in a copy's localhost only if something is replaced there. */
function localhostOf({ environment: { localhost }, worker }: NodeContext): Localhost | undefined {
  return worker !== undefined || localhost?.replacesAny ? localhost : undefined;
}

export function routingVariables({ replaces }: Assurance, context: NodeContext): Variables {
  const localhost = localhostOf(context);
  // What is `app:3000` to others is port 3000 to the service itself.
  const own = replaces?.flatMap(({ host, port }) => {
    const route = !isLocal(addressOf(host, port)) && localhost?.routes.find(addressOf(host, port));
    return route ? [[{ host: 'localhost', port }, route] as const] : [];
  });
  // A later run may establish what this one leaves out.
  return localhost?.variables({ moves: replaces && true, absent: undefined, own }) ?? {};
}

/** The fields for the record of a service that is about to start. */
export function recordedRoutes(
  { replaces }: Assurance,
  context: NodeContext,
): Pick<ServiceRecord, 'routes' | 'localhost'> {
  const localhost = localhostOf(context);
  if (!localhost) return {};
  const { folder, guarded } = localhost.routes.view;
  const ports = portsIn(localhost);
  const own = replaces?.map(({ host, port }) => addressOf(host, port));
  return {
    routes: own && Object.fromEntries(own.map((one) => [one, addressOf('', ports[one] ?? 0)])),
    localhost: { folder, guarded, ports, fence: localhost.fence() },
  };
}

/** Copies ask one address, and are told apart by where it leads. */
export function trueTarget(target: Target, { replaces }: Assurance, context: NodeContext): Target {
  const ports = portsIn(localhostOf(context));
  const asked = replaces?.map(({ host, port }) => addressOf(host, port)) ?? target.addresses;
  const addresses = asked.map((one) => (one in ports ? addressOf('', ports[one] ?? 0) : one));
  return { ...target, addresses };
}

/** Why a warm service must be started again to be routed and fenced as this run needs. */
export function whyRoutedOtherwise(
  { localhost: before }: ServiceRecord,
  { graph, environment }: { graph: Graph; environment: Environment },
): string | undefined {
  const { localhost } = environment;
  if (!before) return localhost?.replacesAny ? '"replaces" changed' : undefined;
  const guarded = graph.nodes
    .flatMap((node) => replacedAddresses(node, environment))
    .map(({ host, port }) => addressOf(host, port));
  if (guarded.toSorted().join() !== before.guarded.toSorted().join()) return '"replaces" changed';
  const { ports = [], sockets = [] } = localhost?.fence() ?? {};
  const open =
    ports
      .filter((port) => !before.fence?.ports.includes(port))
      .map((port) => addressOf('', port))[0] ??
    sockets.find((path) => !before.fence?.sockets.includes(path));
  if (open) return `a server now listens at ${open}, which must be fenced off`;
  if (localhost?.routes.view.folder !== before.folder) return undefined;
  const now = portsIn(localhost);
  const moved = Object.entries(before.ports).find(([one, port]) => (now[one] ?? port) !== port);
  return moved && `${moved[0]} has another true port`;
}

function portsIn(localhost: Localhost | undefined): Record<string, number> {
  const ports: Record<string, number> = {};
  for (const address of localhost?.routes.view.guarded ?? []) {
    const route = localhost?.routes.find(address);
    if (route && route.pid === undefined) ports[address] = route.port;
  }
  return ports;
}
