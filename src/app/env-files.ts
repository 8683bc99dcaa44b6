// Every listed env file must exist, but in a fresh checkout the gate may be what makes one.
import type { Gate } from '../gate/gate.js';
import { makersOf } from '../nodes/unset.js';
import type { Settings } from '../model/definitions.js';
import type { Graph } from '../model/graph.js';

/** The nodes that make the missing files. Throws for a file that none makes. */
function envFileMakers({ variableSources, root }: Settings, graph: Graph): string[] {
  return variableSources
    .flatMap((source) => source.missing())
    .flatMap(({ file, failure }) => {
      const makers = makersOf([file], graph, root);
      if (makers.length === 0) throw failure;
      return makers;
    });
}

/** Runs them before all else, so that nothing else is ever aimed at the default target. */
export async function makeEnvFiles(settings: Settings, graph: Graph, gate: Gate): Promise<void> {
  await gate.ensure(envFileMakers(settings, graph));
  const [missing] = settings.variableSources.flatMap((source) => source.missing());
  if (missing) throw missing.failure;
}
