import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { stripVTControlCharacters } from 'node:util';
import { no, yes, type Answer } from '../../model/answer.js';
import { hasProcesses, isServiceOf, ServiceRecords } from './records.js';
import type { ProbeOf } from '../../actions/probes/context.js';
import type { NodeContext } from '../context.js';

/** A log outlives its service, so only that of one which still runs counts. */
export function probeLog(
  { pattern, service }: ProbeOf<'log'>,
  { workspace: { root }, environment, environmentName, worker }: NodeContext,
): Answer {
  const record = new ServiceRecords(root, environment.variables)
    .own()
    .find((one) => isServiceOf(one, { name: service, environment: environmentName, worker }));
  if (!record?.log || !hasProcesses(record)) return no('its service is not running');
  const path = join(root, record.log);
  // The line that showed it ready may be gone from a log that has been rotated.
  if (record.fingerprint && existsSync(`${path}.1`)) return yes();
  const printed = existsSync(path) ? stripVTControlCharacters(readFileSync(path, 'utf8')) : '';
  return new RegExp(pattern, 'm').test(printed)
    ? yes()
    : no(`its service has not printed /${pattern}/`);
}
