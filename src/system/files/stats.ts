import { statSync, type Stats } from 'node:fs';

// Kept now, since the observer uses this inside services, where it is wrapped later and may be faked.
const stat = statSync;

/** Follows links. Undefined for whatever cannot be reached. */
export function statsOf(path: string): Stats | undefined {
  try {
    return stat(path, { throwIfNoEntry: false });
  } catch {
    return undefined;
  }
}
