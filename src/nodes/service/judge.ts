// What a check that holds is worth, given who answered it. `unmet` means that a restart would mend it.
import { cannotTell, no, yes, type Answer } from '../../model/answer.js';
import type { Assurance } from '../../model/definitions.js';
import type { Freshness } from './freshness.js';
import { describeConflict } from './identify.js';
import type { ServiceRecord } from './records.js';
import { isRemote, type Target } from './target.js';

/** For an answer from something that assure did not start. */
export function judgeStranger(
  held: Answer,
  { reuse }: Assurance,
  target: Target,
  { inputs }: Freshness,
): Answer {
  if (isRemote(target)) return held;
  if (reuse ?? inputs.isEmpty) return withNote(held, 'not started by assure');
  return cannotTell(
    'something that assure did not start answers the check, so it may run other code\nStop it, or give this assurance "ports". To test against it as it is, set "fix.reuse" to true.',
  );
}

/** For an answer from a service that this checkout, at `root`, or another one started. */
export function judgeRecorded(
  held: Answer,
  record: ServiceRecord,
  freshness: Freshness,
  { name, root }: { name: string; root: string },
): Answer {
  const staleness = freshness.stalenessOf(record);
  const why = freshness.describe(staleness);
  if (record.root === root) return why ? no(why) : held;
  const isSameCommand =
    record.name === name && !staleness.changes.some(({ kind }) => kind === 'command');
  return why && !(freshness.inputs.isEmpty && isSameCommand)
    ? cannotTell(describeConflict(record, why))
    : withNote(held, `started in ${record.root}`);
}

function withNote({ message }: Answer, note: string): Answer {
  return yes([message, note].filter(Boolean).join(', '));
}
