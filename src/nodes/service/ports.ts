import type { GraphNode, Variables } from '../../model/definitions.js';
import { Failure } from '../../model/failure.js';
import { copyName } from '../../model/words.js';
import { digest } from '../../system/files/digest.js';
import { readRecords, writeRecords } from '../../system/files/history-file.js';
import type { NodeContext } from '../context.js';
import { isPortFree } from '../../actions/probes/tcp.js';
import { isLive, isServiceOf, ServiceRecords } from './records.js';

// Below the ports that systems hand out by themselves, so that none is taken while its service is down.
const [lowest, span] = [20_000, 12_000];
const file = 'ports.json';

export type PortContext = Pick<
  NodeContext,
  'workspace' | 'environment' | 'environmentName' | 'worker'
>;

/** The variables of all `ports`, but for those that the real environment sets, if it `overrides`. */
export async function choosePorts(
  assurances: GraphNode[],
  context: PortContext,
  { overrides = true }: { overrides?: boolean } = {},
): Promise<Variables> {
  const { workspace, environment, environmentName = '' } = context;
  const kept = readRecords(workspace.state, file, (port): port is number => Number.isInteger(port));
  const before = JSON.stringify([...kept]);
  const chosen: Variables = {};
  for (const assurance of assurances) {
    // A true port from the real environment could be the very one that is replaced.
    const isOverridden = overrides && !('replaces' in assurance && assurance.replaces);
    for (const variable of (assurance.ports ?? []).filter(
      (name) => !isOverridden || !environment.isReal(name),
    )) {
      const key = `${copyName(variable, context.worker)}@${environmentName}`;
      const running = runningPort(assurance.name, variable, context);
      const known = running ?? kept.get(key);
      const stays =
        known !== undefined &&
        (running !== undefined || (await mayKeep(known, variable, assurance, context)));
      const port = stays
        ? known
        : await pick(`${workspace.root} ${key}`, [...kept.values()], workspace.signal);
      kept.set(key, port);
      chosen[variable] = String(port);
    }
  }
  if (JSON.stringify([...kept]) !== before) writeRecords(workspace.state, file, kept);
  return chosen;
}

/** What a plain fixer started cannot be seen, so if its port is in use it is taken to be that. */
async function mayKeep(
  port: number,
  variable: string,
  node: GraphNode,
  context: PortContext,
): Promise<boolean> {
  const isStarted = node.kind === 'assurance' && node.fix?.kind === 'start';
  if (!isStarted || (await isPortFree(port, context.workspace.signal))) return true;
  // Another run of this checkout may have started it just now.
  return runningPort(node.name, variable, context) === port;
}

function runningPort(
  name: string,
  variable: string,
  { workspace, environment, environmentName, worker }: PortContext,
): number | undefined {
  const record = new ServiceRecords(workspace.root, environment.variables)
    .own()
    .find((one) => isServiceOf(one, { name, environment: environmentName, worker }) && isLive(one));
  return (
    Number(record?.ports?.[variable] ?? record?.routes?.[variable]?.replace(/.*:/, '')) || undefined
  );
}

/** The search starts from a digest, so that checkouts differ even while none of them listens. */
async function pick(seed: string, taken: number[], signal: AbortSignal): Promise<number> {
  const first = parseInt(digest(seed, 8), 16);
  for (let step = 0; step < span; step++) {
    const port = lowest + ((first + step) % span);
    if (!taken.includes(port) && (await isPortFree(port, signal))) return port;
  }
  throw new Failure('system', `No port from ${lowest} to ${lowest + span - 1} is free.`);
}
