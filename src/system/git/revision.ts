import { join } from 'node:path';
import type { Revision } from '../../model/origin.js';
import { digestOfFile } from './file-digest.js';
import { isCode, machineSettings, ofARun, ofATool, outputFolderOf } from './path-kinds.js';
import { Repository } from './repository.js';

/** The commit, every tracked file that differs from it, and every new one that is no output. */
export async function readRevision(repository: Repository): Promise<Revision | undefined> {
  const status = await repository.ask([
    ...['status', '--porcelain=v2', '-z', '--branch', '--no-renames'],
    ...['--untracked-files=all', '--ignore-submodules=none'],
  ]);
  const commit = status && /^# branch\.oid ([^\0]+)/.exec(status)?.[1];
  if (!commit) return undefined;
  const isOutput = outputTest(repository);
  const changes: Revision['changes'] = {};
  for (const entry of status.split('\0')) {
    const [, submodule, tracked, added] =
      /^(?:(?:1|u) .. (?:N...|S(.)..)(?: [0-7]{6})+(?: [\da-f]{40,64})+ (.*)|\? (.*))$/s.exec(
        entry,
      ) ?? [];
    const listed = tracked ?? added;
    if (listed === undefined || machineSettings.test(listed)) continue;
    if (added && (await isOutput(added))) continue;
    // git lists a clone that is no submodule as its folder.
    const isClone = listed.endsWith('/');
    const path = isClone ? listed.slice(0, -1) : listed;
    const absolute = join(repository.top, path);
    if (!submodule && !isClone) changes[path] = await digestOfFile(absolute, commit + path);
    else Object.assign(changes, await changesInClone(absolute, path, submodule !== '.'));
  }
  return { commit, changes };
}

/** For untracked files. A folder named like an output is none if code is committed in it. */
function outputTest(repository: Repository): (path: string) => Promise<boolean> {
  const holdsCode = new Map<string, boolean>();
  return async (path) => {
    if (ofATool.test(path) || ofARun.test(path)) return true;
    const folder = outputFolderOf(path);
    if (folder === undefined) return false;
    if (!holdsCode.has(folder)) {
      const tracked = await repository.ask(['ls-files', '-z', '--', `:(literal)${folder}`]);
      holdsCode.set(folder, tracked?.split('\0').some(isCode) ?? true);
    }
    return !holdsCode.get(folder);
  };
}

async function changesInClone(
  folder: string,
  path: string,
  moved: boolean,
): Promise<Revision['changes']> {
  const repository = Repository.around(folder);
  const inner = repository?.top === folder ? await readRevision(repository) : undefined;
  if (!inner) return { [path]: 'missing' };
  const files = Object.entries(inner.changes).map(([file, digest]): [string, string] => [
    `${path}/${file}`,
    digest,
  ]);
  return { ...Object.fromEntries(files), ...(moved && { [path]: inner.commit }) };
}
