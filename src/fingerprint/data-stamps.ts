// When a copy of a database last lost data. A service that needs it may still have that data in memory.
import { randomUUID } from 'node:crypto';
import type { GraphNode, Variables } from '../model/definitions.js';
import type { Graph } from '../model/graph.js';
import { safeFileName, type StateFolder } from '../system/files/state-folder.js';

interface DataStamps {
  version: 1;
  made?: string;
  undone?: string;
}

export interface CopyPlace {
  workspace: { state: StateFolder };
  environmentName?: string;
  worker?: number;
}

/** The path in `.assure/` of what is kept of a database's copy, less the ending. */
export function filesOfCopy(name: string, { environmentName = '', worker = 0 }: CopyPlace): string {
  return `databases/${safeFileName(`${name}#${worker}@${environmentName}`)}`;
}

/** To be called first: if assure is killed in the middle, the services must still restart. */
export function stampData(name: string, how: 'made' | 'undone', place: CopyPlace): void {
  const stamps: DataStamps = { ...stampsOf(name, place), version: 1, [how]: randomUUID() };
  place.workspace.state.writeJson(`${filesOfCopy(name, place)}.stamps.json`, stamps);
}

/** For a service's fingerprint. A `stateless` one minds only a new copy, which ends its connections. */
export function dataFactsOf(node: GraphNode, graph: Graph, place: CopyPlace): Variables {
  const isStateless = node.kind === 'assurance' && node.stateless;
  const databases = graph.plan(node.needs).filter(({ kind }) => kind === 'database');
  return Object.fromEntries(
    databases.map(({ name }) => {
      const { made, undone } = stampsOf(name, place);
      return [`the data of ${name}`, `${made} ${isStateless ? '' : undone}`];
    }),
  );
}

function stampsOf(name: string, place: CopyPlace): Partial<DataStamps> {
  return place.workspace.state.readJson(`${filesOfCopy(name, place)}.stamps.json`) ?? {};
}
