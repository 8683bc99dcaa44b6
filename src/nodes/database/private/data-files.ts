// A template's files. They are listed when it is finished, since cleaners of /tmp remove files one by one.
import {
  constants,
  lstatSync,
  mkdirSync,
  chownSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { chown, copyFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Account } from './account.js';

interface FileList {
  version: 1;
  /** From the data folder, each after its parent. */
  folders: string[];
  files: [path: string, bytes: number][];
}

const copiesAtOnce = 4;

/** Drops what the template can do without, and lists the rest. Gives its size. */
export function listData(template: string, disposable?: RegExp): number {
  const list: FileList = { version: 1, folders: [''], files: [] };
  for (const folder of list.folders) {
    for (const name of readdirSync(join(template, 'data', folder))) {
      const [path, whole] = [join(folder, name), join(template, 'data', folder, name)];
      const stats = lstatSync(whole);
      if (disposable?.test(path)) rmSync(whole, { recursive: true });
      else if (stats.isDirectory()) list.folders.push(path);
      else if (stats.isFile()) list.files.push([path, stats.size]);
      else
        throw new Error(
          `its data has a link, ${path}, which all copies would share. Keep all data in the server's own folder: use no tablespace.`,
        );
    }
  }
  writeFileSync(join(template, 'files.json'), JSON.stringify(list), { mode: 0o600 });
  return list.files.reduce((sum, [, bytes]) => sum + bytes, 0);
}

export function isDataWhole(template: string): boolean {
  try {
    return readList(template).files.every(
      ([path, bytes]) => lstatSync(`${template}/data/${path}`).size === bytes,
    );
  } catch {
    return false;
  }
}

export async function copyData(
  template: string,
  data: string,
  account: Account | undefined,
  signal: AbortSignal,
): Promise<void> {
  const { folders, files } = readList(template);
  for (const folder of folders) {
    mkdirSync(join(data, folder), { recursive: true, mode: 0o700 });
    if (account) chownSync(join(data, folder), account.uid, account.gid);
  }
  const work = async (): Promise<void> => {
    for (let file; (file = files.pop());) {
      signal.throwIfAborted();
      const to = `${data}/${file[0]}`;
      await copyFile(`${template}/data/${file[0]}`, to, constants.COPYFILE_FICLONE);
      if (account) await chown(to, account.uid, account.gid);
    }
  };
  const lanes = Array.from({ length: copiesAtOnce }, work);
  // After a failure the folder is removed, so nothing may still be writing to it.
  await Promise.allSettled(lanes);
  await Promise.all(lanes);
}

function readList(template: string): FileList {
  return JSON.parse(readFileSync(join(template, 'files.json'), 'utf8')) as FileList;
}
