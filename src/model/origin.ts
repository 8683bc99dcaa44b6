// What a result is a result of: which code, run how. Machines compare these before they trust each other.
import { firstFew } from './words.js';

/** Stands for the commit where there is no git. Every file then differs from it. */
export const noCommit = 'none';

export interface Revision {
  commit: string;
  /** A digest of each file that differs from the commit, by its path in the repository. */
  changes: Record<string, string>;
}

/** A salted digest of each thing that can change what tests do, by its name for people. */
export type JobTraits = Record<string, string>;

/** Where in a CI service a run is. */
export interface CiPlace {
  /** The job's name, the same when it is run again. */
  job?: string;
  /** The same for all jobs of a pipeline, until some are run again. */
  attempt?: string;
  runner?: string;
}

/** How two revisions differ, in words. Undefined if they agree, or if one is not known. */
export function revisionDifference(a?: Revision, b?: Revision): string | undefined {
  if (!a || !b) return undefined;
  if ((a.commit === noCommit) !== (b.commit === noCommit))
    return 'a git checkout and a copy without git, which cannot be compared';
  if (a.commit !== b.commit) return `commits ${a.commit.slice(0, 8)} and ${b.commit.slice(0, 8)}`;
  const files = differingNames(a.changes, b.changes);
  return files && (a.commit === noCommit ? files : `uncommitted changes to ${files}`);
}

/** The first few names whose values differ, in words. */
export function differingNames(
  a: Record<string, string>,
  b: Record<string, string>,
): string | undefined {
  const names = Object.keys({ ...a, ...b }).filter((name) => a[name] !== b[name]);
  return names.length > 0 ? firstFew(names) : undefined;
}
