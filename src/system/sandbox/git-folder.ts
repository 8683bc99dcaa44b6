// A mirror's own `.git`, so that what tests commit, tag or stash never reaches the original.
import { appendFileSync, cpSync, existsSync, readFileSync, rmSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { makeFolder, writeWhole } from '../files/io.js';
import { statsOf } from '../files/stats.js';
import { entriesOf } from '../files/walk.js';

const ofTheRepository = ['config', 'refs', 'packed-refs', 'reftable', 'shallow', 'info'];
const ofTheCheckout = /^(?:HEAD|index|sharedindex\..*|config\.worktree)$/;

/** `from` is a `.git` folder, or the file that a worktree or a submodule has. Objects are borrowed. */
export function mirrorGitFolder(from: string, to: string): void {
  rmSync(to, { recursive: true, force: true });
  makeFolder(to);
  const own = statsOf(from)?.isFile() ? pathIn(from, dirname(from)) : from;
  if (!existsSync(join(own, 'HEAD'))) return;
  const link = join(own, 'commondir');
  const common = existsSync(link) ? pathIn(link, own) : own;
  const copy = (folder: string, name: string): void => {
    if (!existsSync(join(folder, name))) return;
    const filter = (path: string): boolean => !path.endsWith('.lock');
    cpSync(join(folder, name), join(to, name), { recursive: true, dereference: true, filter });
  };
  for (const name of ofTheRepository) copy(common, name);
  for (const { name } of entriesOf(own)) if (ofTheCheckout.test(name)) copy(own, name);
  writeWhole(join(to, 'objects/info/alternates'), `${join(common, 'objects')}\n`);
  // The last value counts. A submodule's config names the original as its work tree.
  for (const config of ['config', 'config.worktree'].map((name) => join(to, name)))
    if (existsSync(config)) appendFileSync(config, '\n[core]\n\tbare = false\n\tworktree = ..\n');
}

function pathIn(file: string, base: string): string {
  const text = readFileSync(file, 'utf8');
  return resolve(base, text.replace(/^gitdir:/, '').trim());
}
