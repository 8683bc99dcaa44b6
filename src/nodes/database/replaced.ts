// What an entry's URL means, once its variables are known.
import type { DatabaseLocation, LocationPart } from '../../model/database.js';
import type { Database, GraphNode, Variables } from '../../model/definitions.js';
import { expand, UnsetVariable } from '../../model/expand.js';
import { Failure, messageOf } from '../../model/failure.js';
import { lookUp } from '../../system/process/find-program.js';
import { addressOf } from '../../system/routing/addresses.js';
import type { Environment } from '../../variables/environment.js';
import type { DatabaseEngine, ReplacedDatabase } from './engines/engine.js';
import { engineOf } from './engines/index.js';

/** It may be written with the very variable that the entry provides, which then means what it meant before. */
export function urlOf({ url, provides }: Database, environment?: Environment): string {
  if (!environment || !url.includes('${')) return expand(url, () => undefined);
  const provided = Object.entries(environment.provided);
  const others = provided.filter(([name]) => !provides.includes(name));
  const { variables } =
    others.length < provided.length ? environment.fork(Object.fromEntries(others)) : environment;
  return expand(url, (name) => lookUp(variables, name));
}

/** The engine, address and login of an entry with `replaces`. Throws if the entry's keys do not fit them. */
export function readReplaces(
  node: Database,
  environment?: Environment,
): ReplacedDatabase & { engine: DatabaseEngine } {
  const { name, place } = node;
  const wrong = (key: string, why: string): Failure =>
    new Failure('usage', `The "${key}" of "${name}" is wrong: ${why}.`, { place });
  const url = urlOf(node, environment);
  let engine, replaced;
  try {
    engine = engineOf(url);
    replaced = engine.parse(url);
  } catch (error) {
    throw wrong('replaces', messageOf(error));
  }
  const { server, args = [] } = node.private ?? {};
  if (server !== undefined && !(server in engine.servers))
    throw wrong('server', `${server} does not serve ${replaced.scheme}:// URLs`);
  const own = args.find((one) => engine.ownArguments.test(one));
  if (own !== undefined)
    throw wrong('args', `assure itself sets ${own.split('=')[0]}, to keep each copy private`);
  return { ...replaced, engine };
}

export function partsOf(
  node: Database,
  { variable }: DatabaseEngine,
): Record<string, LocationPart> {
  return node.parts ?? (variable ? { [variable]: 'url' } : {});
}

export function variablesFor(
  parts: Record<string, LocationPart>,
  location: DatabaseLocation,
): Variables {
  return Object.fromEntries(Object.entries(parts).map(([name, part]) => [name, location[part]]));
}

/**
 * Throws if an entry is wrong, or two are for one address or one variable.
 * Without `environment`, those whose URL has a variable are judged as far as they can be.
 */
export function checkDatabases(nodes: GraphNode[], environment?: Environment): void {
  const owners = new Map<string, string>();
  for (const node of nodes.filter((one) => one.kind === 'database')) {
    for (const { claim, hint } of claimsOf(node, environment)) {
      const other = owners.get(claim);
      const message = `The databases "${other}" and "${node.name}" both ${claim}.`;
      if (other) throw new Failure('usage', message, { place: node.place, hint });
      owners.set(claim, node.name);
    }
  }
}

function claimsOf(node: Database, environment?: Environment): { claim: string; hint: string }[] {
  const replaced = node.private && replacedIfKnown(node, environment);
  const usual = node.private && !node.parts ? [] : node.provides;
  const variables = replaced ? Object.keys(partsOf(node, replaced.engine)) : usual;
  const address = replaced && {
    claim: `replace ${addressOf(replaced.host, replaced.port)}`,
    hint: 'One entry is a whole server. Its "migrate" can create further databases there.',
  };
  const hint = 'Give one of them another variable, with "provides".';
  return [address ?? [], variables.map((name) => ({ claim: `provide ${name}`, hint }))].flat();
}

/** Undefined while its URL has a variable that is not set. */
export function replacedIfKnown(
  node: Database,
  environment?: Environment,
): ReturnType<typeof readReplaces> | undefined {
  try {
    return environment || !node.url.includes('${') ? readReplaces(node, environment) : undefined;
  } catch (error) {
    if (error instanceof UnsetVariable) return undefined;
    throw error;
  }
}
