// When a check holds, whose server answered?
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
  const all = [...records.own().filter(isLive), ...records.others()].filter(
    ({ failed }) => !failed,
  );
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

export function describeConflict({ root, name }: ServiceRecord, why: string): string {
  return [
    `the server that answers is not this checkout's: it was started in ${root} (compared with it, ${why})`,
    `To go on, run \`assure stop ${name}\` in that folder. To run side by side, give this assurance "ports". If the server may be shared, set "inputs": [].`,
  ].join('\n');
}
