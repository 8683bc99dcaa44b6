// Without `replaces`, a copy arrives as a variable, which the tests may ignore or override.
import type { GraphNode } from '../../model/definitions.js';
import { expand } from '../../model/expand.js';
import { targetOf } from '../../nodes/service/target.js';
import { everyAddress } from '../../system/network.js';
import { addressOf, addressOfUrl, partsOf } from '../../system/routing/addresses.js';
import { answers } from '../../system/routing/guard.js';
import { holdersOf, type RouteNote } from '../../system/routing/routes.js';
import type { Environment } from '../../variables/environment.js';
import type { Session } from '../session.js';

/** A server, and for PostgreSQL one of its databases, as a `reached` note has them. */
type Reached = Pick<RouteNote, 'address' | 'detail'>;

/** A sentence for each of these nodes whose copies the suite never reached, while it reached something in their place. */
export async function missedCopies(
  nodes: GraphNode[],
  environments: Environment[],
  notes: RouteNote[],
  session: Session,
): Promise<string[]> {
  const reached = notes.filter(({ kind }) => kind === 'reached');
  if (reached.length === 0) return [];
  const placesOf = (node: GraphNode): Reached[] =>
    environments.flatMap((environment) => placesIn(node, environment, session));
  const declared = session.gate?.graph.nodes.flatMap(placesOf) ?? [];
  const problems: string[] = [];
  for (const node of nodes) {
    const own = placesOf(node);
    if (own.length === 0 || reached.some((one) => own.some((place) => isAt(one, place)))) continue;
    const others = reached.filter(
      (one) => couldStandIn(one, node, reached) && !declared.some((place) => isAt(one, place)),
    );
    const stranger = await firstStranger(others, environments);
    if (stranger) problems.push(describeMiss(node, stranger));
  }
  return problems;
}

function placesIn(node: GraphNode, environment: Environment, session: Session): Reached[] {
  const { variables } = environment;
  if (node.kind === 'database') {
    const address = addressOfUrl(expand(node.url, (name) => variables[name] ?? '')) ?? '';
    const { execution } =
      session.gate?.holding.find(
        (one) => one.node === node && one.copy.environment === environment,
      ) ?? {};
    // It provides the copy's URL, or its name among other parts.
    const names = Object.values(execution?.provided ?? {}).map((value) =>
      addressOfUrl(value) ? decodeURIComponent(new URL(value).pathname.slice(1)) : value,
    );
    return names.map((name) => ({ address, detail: `postgres:${name}` }));
  }
  if (node.kind !== 'assurance') return [];
  const ports = (node.ports ?? []).map((name) => addressOf('', variables[name] ?? 0));
  const asked = targetOf(node, session.workspace, variables).addresses;
  return [...ports, ...asked].map((address) => ({ address }));
}

/** An encrypted connection does not show its database, and so may be to any. */
function isAt(one: Reached, place: Reached): boolean {
  const isSameDatabase = !place.detail || one.detail === place.detail || one.detail === 'postgres:';
  return one.address === place.address && isSameDatabase;
}

/** A cache is not reached in place of a web server, nor a web server in place of a database. */
function couldStandIn(one: Reached, node: GraphNode, all: Reached[]): boolean {
  const isPostgres = ({ detail }: Reached): boolean => !!detail?.startsWith('postgres:');
  if (node.kind === 'database') return isPostgres(one);
  if (node.kind === 'assurance' && node.check.kind === 'probe' && node.check.probe.kind === 'http')
    return one.detail === 'http' || one.detail === 'tls';
  return !all.some((other) => other.address === one.address && isPostgres(other));
}

/** What the suite started has ended with it, so a server that still answers is not the run's own. */
async function firstStranger(
  reached: Reached[],
  environments: Environment[],
): Promise<Reached | undefined> {
  const all = environments.flatMap(({ localhost }) => localhost?.routes ?? []);
  for (const one of reached) {
    const { port } = partsOf(one.address);
    const isOwn = all.some(
      (routes) => routes.find(one.address) || holdersOf(routes.view.holds, port).length > 0,
    );
    if (!isOwn && (await answers({ host: 'localhost', port, ...everyAddress }))) return one;
  }
  return undefined;
}

function describeMiss({ name, kind }: GraphNode, { address, detail = '' }: Reached): string {
  const database = kind === 'database' && detail.slice('postgres:'.length);
  const other = database ? `the database "${database}" at ${address}` : address;
  const remedy =
    kind === 'database'
      ? `Give ${name} "replaces" with the URL that the tests use, in place of "url"`
      : `Give ${name} "replaces": "${address}"`;
  return `The tests never reached their copy of ${name}, and reached ${other}, which is not this run's.\n${remedy}, and that address leads to the copy.`;
}
