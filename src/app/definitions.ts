import type { GraphNode } from '../model/definitions.js';
import type { ListedSuite } from '../report/listing.js';
import { runnerOf } from '../runners/index.js';
import { masked } from '../system/logs/masking.js';
import type { RunOptions } from './options.js';
import { Session, settingsFor } from './session.js';

/** What is defined, for `list` and `graph`. No check, fixer or task runs. */
export async function readDefinitions(
  options: RunOptions,
): Promise<{ nodes: GraphNode[]; suites: ListedSuite[] }> {
  const session = new Session(await settingsFor(options), options, () => {});
  const { masker } = session.workspace;
  try {
    const { graph, suites } = await session.load();
    const listed = suites.map((suite) => ({
      ...suite,
      facts: runnerOf(suite).describe(suite.config),
    }));
    return masked({ nodes: graph.nodes, suites: listed }, masker);
  } catch (error) {
    if (error instanceof Error && !options.signal?.aborted)
      error.message = masker.mask(error.message);
    throw error;
  } finally {
    await session.close();
  }
}
