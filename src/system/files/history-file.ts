import type { StateFolder } from './state-folder.js';

// History is a help, never a need: missing or damaged it is empty, and a failed write is no failure.

export const runsKept = 10;

export function readRecords<T>(
  state: StateFolder,
  file: string,
  isRecord: (value: unknown) => value is T,
): Map<string, T> {
  const { version, records } = Object(state.readJson(file)) as {
    version?: unknown;
    records?: unknown;
  };
  const entries = version === 1 ? Object.entries(Object(records) as Record<string, unknown>) : [];
  return new Map(entries.filter((entry): entry is [string, T] => isRecord(entry[1])));
}

export function writeRecords(
  state: StateFolder,
  file: string,
  records: Map<string, unknown>,
): void {
  try {
    state.writeJson(file, { version: 1, records: Object.fromEntries(records) });
  } catch {
    // An old record could make --failed pass over a failure; with none, it runs everything.
    state.discard(file);
  }
}
