// A template's files. They are listed when it is finished, since cleaners of /tmp remove files one by one.
import { lstatSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

interface FileList {
  version: 1;
  /** From the data folder. */
  folders: string[];
  files: [path: string, bytes: number][];
}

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
    const { folders, files } = JSON.parse(
      readFileSync(join(template, 'files.json'), 'utf8'),
    ) as FileList;
    return (
      folders.every((path) => lstatSync(`${template}/data/${path}`).isDirectory()) &&
      files.every(([path, bytes]) => lstatSync(`${template}/data/${path}`).size === bytes)
    );
  } catch {
    return false;
  }
}
