// When a check holds, whose server answered, and does it run this code?
import { existsSync } from 'node:fs';
import {
  changesSince,
  describeChanges,
  isFingerprint,
  type Change,
  type Snapshot,
} from '../../fingerprint/fingerprint.js';
import { GeneratedFiles } from './generated-files.js';
import {
  isLive,
  isServiceOf,
  newestFirst,
  type ServiceName,
  type ServiceRecord,
  type ServiceRecords,
} from './records.js';
import { areApart, sharesAddress, type Target } from './target.js';

/** The service that an assurance wants. */
export interface WantedService extends ServiceName {
  target: Target;
  /** Whether the project still has an assurance of that name. */
  isDefined: (name: string) => boolean;
}

/** The live services that may be what the check reaches, the likeliest first. */
export function candidatesFor(wanted: WantedService, records: ServiceRecords): ServiceRecord[] {
  const { name, target } = wanted;
  const all = [...records.own().filter(isLive), ...records.others()];
  const namesakes = all.filter((record) => {
    if (record.name !== name) return false;
    const isOurs = record.root === records.root;
    if (!record.target) return isOurs;
    if (isOurs && isServiceOf(record, wanted)) return !areApart(record.target, target);
    // Copies share the text of a check that names no address, and each answers only its own.
    if ((record.worker ?? 0) !== (wanted.worker ?? 0)) return sharesAddress(record.target, target);
    return sharesAddress(record.target, target) || record.target.check === target.check;
  });
  // Another project's server, or one whose assurance has been renamed.
  const strangers = all.filter(
    (record) =>
      record.name !== name &&
      record.target &&
      sharesAddress(record.target, target) &&
      (record.root !== records.root || !wanted.isDefined(record.name)),
  );
  // A service is started only while the check is unmet, so of two on one port the later has it.
  // But a check with no address may be about a file of this checkout, so there ours comes first.
  const isOurs = ({ root }: ServiceRecord): boolean =>
    root === records.root && target.addresses.length === 0;
  const ranked = newestFirst(namesakes);
  return [
    ...ranked.filter(isOurs),
    ...ranked.filter((record) => !isOurs(record)),
    ...newestFirst(strangers),
  ];
}

/** What differs between a service and this run's snapshot of it, but for files that runs write. */
export function changesOf(
  { fingerprint, root, name }: ServiceRecord,
  now: Snapshot,
  ownRoot: string,
): Change[] {
  if (!isFingerprint(fingerprint)) return [];
  const generated = [...new Set([root, ownRoot])].map(
    (checkout) => new GeneratedFiles(checkout, name),
  );
  return changesSince(fingerprint, now).filter(
    (change) => !generated.some((files) => files.explains(change, now.files)),
  );
}

/** Why a service is not the one wanted, in a few words. Undefined if it is. */
export function whyStale(
  record: ServiceRecord,
  changes: Change[],
  wanted: { environment?: string; hasNoInputs: boolean },
): string | undefined {
  if (record.environment !== wanted.environment)
    return `it was started ${record.environment ? `for --env ${record.environment}` : 'with no --env'}`;
  if (record.version === 1)
    return wanted.hasNoInputs ? undefined : 'an earlier version of assure started it';
  if (!isFingerprint(record.fingerprint)) return 'it never finished starting';
  return changes.length > 0 ? describeChanges(changes) : undefined;
}

export function describeConflict({ root, name, group }: ServiceRecord, why: string): string {
  const stop = existsSync(root)
    ? `run \`assure stop ${name}\` in that folder`
    : `that folder is gone, so end its process group, ${group}`;
  return [
    `the server that answers is not this checkout's: it was started in ${root} (compared with it, ${why})`,
    `To go on, ${stop}. To run side by side, give this assurance "ports". If the server may be shared, set "inputs": [].`,
  ].join('\n');
}
