// A check that asks the wrong server would pass whatever the service does.
import { sourceOfAction } from '../../actions/source.js';
import type { Assurance } from '../../model/definitions.js';
import { variablesReadIn } from '../../model/expand.js';
import { formatPlace } from '../../model/words.js';
import { lookUp } from '../../system/process/find-program.js';
import type { NodeContext } from '../context.js';
import { isRemote, localPortsOf, type Target } from './target.js';

/** For a service with `ports`: says so if its check asks none of them. */
export function whyNotOwnAddress(
  node: Assurance,
  target: Target,
  context: NodeContext,
): string | undefined {
  const { ports = [] } = node;
  const { environment } = context;
  const own = ports.map((name) => Number(lookUp(environment.variables, name)));
  const asksOwn = localPortsOf(target).some((port) => own.includes(port));
  if (
    own.length === 0 ||
    node.replaces ||
    target.addresses.length === 0 ||
    asksOwn ||
    isElsewhere(node, target, context)
  )
    return undefined;
  const meantPort = (name: string): boolean =>
    environment
      .declarationsOf(name)
      .some(({ value }) => variablesReadIn(value).some((read) => ports.includes(read)));
  const overridden = variablesOfCheck(node, context).find(meantPort);
  // A command or a module may well ask another server about this one.
  if (node.check.kind !== 'probe' && !overridden) return undefined;
  const wanted = ports.map((name, at) => `${name} is ${own[at]}`).join(', ');
  return [
    `its check asks ${target.addresses.join(', ')}, which is not its own address (${wanted})`,
    `${whoChose(node, context)} Have that use \${${ports[0]}}, or remove it.`,
  ].join('\n');
}

/** Says so if another worker's copy asks the very same server. */
export function whyShared(
  node: Assurance,
  target: Target,
  others: Target[],
  context: NodeContext,
): string | undefined {
  const addresses = target.addresses.join(', ');
  const isShared =
    addresses !== '' && others.some((other) => other.addresses.join(', ') === addresses);
  if (!isShared || isElsewhere(node, target, context)) return undefined;
  return `its check asks ${addresses}, as that of another worker's copy does\n${whoChose(node, context)} Give this assurance "ports", so that each copy has an address of its own.`;
}

/** The chosen environment, such as staging, has a server of its own, so this service is not meant to run. */
function isElsewhere(node: Assurance, target: Target, context: NodeContext): boolean {
  const isOfEnvironment = (name: string): boolean =>
    context.environment.declarationsOf(name).at(-1)?.from === 'environment';
  return isRemote(target) && variablesOfCheck(node, context).some(isOfEnvironment);
}

function whoChose(node: Assurance, context: NodeContext): string {
  const { environment } = context;
  const names = variablesOfCheck(node, context).filter((name) =>
    lookUp(environment.variables, name),
  );
  const name =
    names.find((one) => /:\d|:\/\/|^\d+$/.test(lookUp(environment.variables, one) ?? '')) ??
    names[0];
  const place = name && environment.declarationsOf(name).at(-1)?.place;
  if (name && environment.isReal(name)) return `The real environment sets ${name}.`;
  return place
    ? `${formatPlace(place)} sets ${name}.`
    : `The address is written in ${formatPlace(node.place)}.`;
}

function variablesOfCheck({ check }: Assurance, { workspace }: NodeContext): string[] {
  return variablesReadIn(
    check.kind === 'probe' ? JSON.stringify(check.probe) : sourceOfAction(check, workspace.root),
  );
}
