// Runs that overlap in one checkout, such as two shards, must not take each other's data for edits.
import { randomUUID } from 'node:crypto';
import type { Revision } from '../../model/origin.js';
import { startMarkOf } from '../../system/cleanup/process-table.js';
import type { StateFolder } from '../../system/files/state-folder.js';
import { entriesOf } from '../../system/files/walk.js';
import type { Session } from '../session.js';

const folder = 'running';

interface RunNotice {
  version: 1;
  pid: number;
  started?: string;
  revision: Revision;
}

/** Tells runs that start before this one ends which code it began with. */
export function announceRun(session: Session, revision: Revision): void {
  const { state } = session.workspace;
  const file = `${folder}/${randomUUID()}.json`;
  const { pid } = process;
  session.defer(() => state.discard(file));
  try {
    state.writeJson(file, {
      version: 1,
      pid,
      started: startMarkOf(pid),
      revision,
    } satisfies RunNotice);
  } catch {
    // They then take what this run writes for changes, which costs work but hides nothing.
  }
}

/** The code that each run which is going on here began with. */
export function overlappingRevisions(state: StateFolder): Revision[] {
  return entriesOf(state.path(folder)).flatMap(({ name }) => {
    const file = `${folder}/${name}`;
    const notice = state.readJson(file) as RunNotice | undefined;
    if (notice?.version !== 1) return [];
    const { pid, started, revision } = notice;
    if (started && startMarkOf(pid, started) === started) return revision;
    state.discard(file);
    return [];
  });
}
