import { createHash } from 'node:crypto';
import { createReadStream, lstatSync, readlinkSync } from 'node:fs';
import { join } from 'node:path';
import type { Revision } from '../../model/origin.js';
import { Repository } from './repository.js';

export const codeExtensions =
  'js cjs mjs jsx ts cts mts tsx vue svelte astro feature sh bash py rb php go rs java kt cs ex exs sql'.split(
    ' ',
  );

/** Where builds, reports and downloads land, in projects that do not tell git to ignore them. */
const outputFolder =
  /(?:^|\/)(?:\.[^/]+|node_modules|vendor|venv|dist|build|out|target|tmp|coverage|(?:[^/]*[_.-])?(?:reports?|results?|artifacts?)(?:[_.-][^/]*)?)\//;

/** CI writes each machine's own settings and tokens into these. */
const machineSettings = /(?:^|\/)(?:\.env(?:\.[^/]*)?|\.npmrc|\.yarnrc(?:\.yml)?)$/;

export function isCode(path: string): boolean {
  return codeExtensions.includes(path.slice(path.lastIndexOf('.') + 1));
}

/** The commit, every tracked file that differs from it, and new files of code. */
export async function readRevision(repository: Repository): Promise<Revision | undefined> {
  const status = await repository.ask([
    ...['status', '--porcelain=v2', '-z', '--branch', '--no-renames'],
    ...['--untracked-files=all', '--ignore-submodules=none'],
  ]);
  const commit = status && /^# branch\.oid ([^\0]+)/.exec(status)?.[1];
  if (!commit) return undefined;
  const changes: Revision['changes'] = {};
  for (const entry of status.split('\0')) {
    const [, submodule, tracked, added] =
      /^(?:(?:1|u) .. (?:N...|S(.)..)(?: [0-7]{6})+(?: [\da-f]{40,64})+ (.*)|\? (.*))$/s.exec(
        entry,
      ) ?? [];
    const path = tracked ?? added;
    if (path === undefined || machineSettings.test(path)) continue;
    if (added && (!isCode(path) || outputFolder.test(path))) continue;
    const absolute = join(repository.top, path);
    if (!submodule) changes[path] = await digestOfFile(absolute, commit + path);
    else Object.assign(changes, await changesInSubmodule(absolute, path, submodule === 'C'));
  }
  return { commit, changes };
}

async function changesInSubmodule(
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

async function digestOfFile(path: string, salt: string): Promise<string> {
  const hash = createHash('sha256').update(salt);
  try {
    if (lstatSync(path).isSymbolicLink()) hash.update(readlinkSync(path));
    else for await (const chunk of createReadStream(path)) hash.update(chunk as Buffer);
  } catch {
    return 'missing';
  }
  return hash.digest('hex').slice(0, 16);
}
