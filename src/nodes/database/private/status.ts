import type { InputsContext } from '../../../fingerprint/inputs.js';
import type { GraphNode } from '../../../model/definitions.js';
import type { ServiceRecord } from '../../service/records.js';
import { inputsOf, sourcesDigestOf } from '../migration.js';
import { workNoteOf } from './copy.js';

/** Why the next run would replace this server, as far as that can be told without running the gate. */
export function whyCopyIsStale(
  node: GraphNode | undefined,
  record: ServiceRecord,
  context: InputsContext,
): string | undefined {
  if (node?.kind !== 'database') return 'its database is no longer defined';
  const { ready } = workNoteOf(record) ?? {};
  if (!ready) return 'its data is gone';
  const isSame = ready.sources === sourcesDigestOf(node, inputsOf(node, context).snapshot());
  return isSame ? undefined : 'its entry or the inputs of its migration changed';
}
