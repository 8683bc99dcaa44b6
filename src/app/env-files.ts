// The chosen environment's env file must exist, but in a fresh checkout the gate may be what makes it.
import type { Gate } from '../gate/gate.js';
import { makesOneOf } from '../gate/unset.js';
import type { Settings } from '../model/definitions.js';
import type { Graph } from '../model/graph.js';

/** The nodes that make the missing file, if it is missing. Throws if there are none. */
export function envFileMakers({ variableSources, root }: Settings, graph: Graph): string[] {
  return variableSources.flatMap((source) => {
    const absence = source.absence();
    if (!absence) return [];
    const makers = graph.nodes.filter((node) => makesOneOf(source.files, node, root));
    if (makers.length === 0) throw absence;
    return makers.map(({ name }) => name);
  });
}

/** Runs them before all else, so that nothing else is ever aimed at the default target. */
export async function makeEnvFile(settings: Settings, graph: Graph, gate: Gate): Promise<void> {
  await gate.ensure(envFileMakers(settings, graph));
  for (const source of settings.variableSources) {
    const absence = source.absence();
    if (absence) throw absence;
  }
}
