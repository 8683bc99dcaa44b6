// What a check that holds is worth, given who answered it. `unmet` means that a restart would mend it.
import { cannotTell, no, yes, type Answer } from '../../model/answer.js';
import type { Assurance } from '../../model/definitions.js';
import type { Snapshot } from '../../fingerprint/fingerprint.js';
import { describeUnmatched, hasNoInputs } from '../../fingerprint/snapshots.js';
import { changesOf, describeConflict, whyStale } from './identify.js';
import type { ServiceRecord } from './records.js';
import { isRemote, type Target } from './target.js';

interface Asker {
  assurance: Assurance;
  root: string;
  environment?: string;
}

/** For an answer from something that assure did not start. */
export function judgeStranger(held: Answer, assurance: Assurance, target: Target): Answer {
  if (isRemote(target)) return held;
  if (assurance.reuse ?? hasNoInputs(assurance)) return withNote(held, 'not started by assure');
  return cannotTell(
    'something that assure did not start answers the check, so it may run other code\nStop it, or give this assurance "ports". To test against it as it is, set "fix.reuse" to true.',
  );
}

/** For an answer from a service that this checkout or another started. `now` is the asker's inputs. */
export function judgeRecorded(
  held: Answer,
  record: ServiceRecord,
  now: Snapshot,
  { assurance, root, environment }: Asker,
): Answer {
  const changes = changesOf(record, now, root);
  const shareable = hasNoInputs(assurance);
  const why = whyStale(record, changes, { environment, hasNoInputs: shareable });
  const doubt = why ?? describeUnmatched(now.unmatched);
  if (record.root === root) return doubt ? no(doubt) : held;
  const mayShare =
    shareable && record.name === assurance.name && !changes.some(({ kind }) => kind === 'command');
  return doubt && !mayShare
    ? cannotTell(describeConflict(record, doubt))
    : withNote(held, `started in ${record.root}`);
}

function withNote({ message }: Answer, note: string): Answer {
  return yes([message, note].filter(Boolean).join(', '));
}
