import type { CurrentDatabases } from '../../cloned/server.js';
import { isRunning } from '../../private/folders.js';
import { keptTemplates, unusedForMs } from '../../private/sweep.js';
import { dropIfUnused, isTemplate, type OwnDatabase } from './catalog.js';
import type { Query } from './held-connection.js';

/** The checkout of a CI job never comes back for its copies. */
const abandonedAfterMs = 24 * 3_600_000;

/** Drops what is out of date. Other checkouts may be on other branches, so theirs stay while they are used. */
export async function sweep(
  query: Query,
  all: OwnDatabase[],
  current: CurrentDatabases,
): Promise<void> {
  const known = all.filter(({ isUnknown }) => !isUnknown);
  const templates = known.filter(isTemplate).sort((a, b) => idleMs(a) - idleMs(b));
  const kept = new Set([current.fingerprint]);
  /** The fingerprints of this checkout's copies of entries that it no longer has. */
  const removed = new Set<string>();
  for (const copy of known.filter((one) => !isTemplate(one))) {
    const { note } = copy;
    const isRemoved = note?.checkout === current.checkout && current.isRemoved(note.entry);
    const isGone =
      (isRemoved || isOutOfDate(copy, current)) &&
      !isHeld(copy) &&
      (await dropIfUnused(query, copy));
    if (note && !isGone) kept.add(note.fingerprint);
    if (note && isRemoved) removed.add(note.fingerprint);
  }
  const recent = templates.filter(({ isOfEntry }) => isOfEntry).slice(0, keptTemplates);
  for (const template of templates) {
    const { fingerprint = '' } = template.note ?? {};
    const isWanted = template.isOfEntry ? recent.includes(template) : !removed.has(fingerprint);
    const stays = kept.has(fingerprint) || (isWanted && idleMs(template) < unusedForMs);
    if (template.isReplaced || !stays) await dropIfUnused(query, template);
  }
}

function isOutOfDate(copy: OwnDatabase, current: CurrentDatabases): boolean {
  const { note, isOfEntry, isReplaced } = copy;
  if (!note) return isOfEntry;
  if (!isOfEntry) return idleMs(copy) > unusedForMs;
  if (note.checkout !== current.checkout) return idleMs(copy) > abandonedAfterMs;
  return isReplaced || note.fingerprint !== current.fingerprint;
}

/** A restart of the server frees the lock of a run that is still going. */
function isHeld({ holder }: OwnDatabase): boolean {
  return !!holder && holder.pid !== process.pid && isRunning(holder);
}

function idleMs({ note }: OwnDatabase): number {
  return Date.now() - (note?.usedAt ?? 0);
}
