import type { AssuranceResult } from '../model/results.js';
import type { Trends } from '../model/trends.js';
import { occurrences } from '../model/words.js';
import { readRecords, runsKept, writeRecords } from '../system/files/history-file.js';
import type { StateFolder } from '../system/files/state-folder.js';

/** Adds this gate to the record of which assurances needed fixing, and returns those that often do. */
export function recordGate(state: StateFolder, results: AssuranceResult[]): Trends['oftenFixed'] {
  const file = 'history/gate.json';
  const records = readRecords(state, file, (runs) => typeof runs === 'string');
  const checked = results.filter(({ status }) => status === 'held' || status === 'fixed');
  let changed = false;
  for (const { name, status } of checked) {
    const runs = ((records.get(name) ?? '') + (status === 'fixed' ? 'f' : 'h')).slice(-runsKept);
    changed ||= runs !== records.get(name);
    records.set(name, runs);
  }
  if (changed) writeRecords(state, file, records);
  return checked.flatMap(({ name }) => {
    const runs = records.get(name) ?? '';
    const fixed = occurrences('f', runs);
    return fixed >= 3 && fixed > runs.length / 2 ? [{ name, fixed, runs: runs.length }] : [];
  });
}
