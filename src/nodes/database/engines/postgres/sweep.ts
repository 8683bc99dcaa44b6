import type { CurrentDatabases } from '../engine.js';
import { dropIfUnused, type OwnDatabase } from './catalog.js';
import type { Query } from './held-connection.js';

/** The checkout of a CI job never comes back for its copies. */
const abandonedAfterMs = 24 * 3_600_000;

/** Drops what is out of date. Other checkouts may be on other branches, so theirs stay while they are used. */
export async function sweep(
  query: Query,
  all: OwnDatabase[],
  current: CurrentDatabases,
): Promise<void> {
  const kept = new Set([current.fingerprint]);
  const known = all.filter(({ isUnknown }) => !isUnknown);
  const isTemplate = ({ note }: OwnDatabase): boolean =>
    note !== undefined && note.checkout === undefined;
  for (const database of known.filter((one) => !isTemplate(one))) {
    const { note } = database;
    const isOutOfDate =
      !note ||
      (note.checkout === current.checkout
        ? current.reset || note.fingerprint !== current.fingerprint
        : Date.now() - note.usedAt > abandonedAfterMs);
    const isGone = isOutOfDate && (await dropIfUnused(query, database));
    if (!isGone && note) kept.add(note.fingerprint);
  }
  for (const template of known.filter(isTemplate))
    if (!kept.has(template.note?.fingerprint ?? '')) await dropIfUnused(query, template);
}
