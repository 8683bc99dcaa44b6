import type { GraphNode, Suite } from '../model/definitions.js';
import { masked } from './masking.js';
import type { RunOptions } from './options.js';
import { Session, settingsFor } from './session.js';

/** What is defined, for `list` and `graph`. No check, fixer or task runs. */
export async function readDefinitions(
  options: RunOptions,
): Promise<{ nodes: GraphNode[]; suites: Suite[] }> {
  const session = new Session(await settingsFor(options), options, () => {});
  const { masker } = session.workspace;
  try {
    const { graph, suites } = await session.load();
    return masked({ nodes: graph.nodes, suites }, masker);
  } catch (error) {
    if (error instanceof Error && !options.signal?.aborted)
      error.message = masker.mask(error.message);
    throw error;
  } finally {
    await session.close();
  }
}
