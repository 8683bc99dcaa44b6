import { accessSync, constants, statSync } from 'node:fs';
import { basename, delimiter, resolve } from 'node:path';
import type { Variables } from '../../model/definitions.js';

/** Windows ignores the case of a variable's name. */
export function lookUp(env: Variables, name: string): string | undefined {
  if (Object.hasOwn(env, name)) return env[name];
  if (process.platform !== 'win32') return undefined;
  return Object.entries(env).find(([key]) => key.toUpperCase() === name.toUpperCase())?.[1];
}

/** Where a program is, by its path or on PATH. */
export function findProgram(tool: string, root: string, env: Variables): string | undefined {
  const folders = isPath(tool) ? ['.'] : (lookUp(env, 'PATH') ?? '').split(delimiter);
  const endings =
    process.platform === 'win32' && !/\.(exe|cmd|bat|com)$/i.test(tool)
      ? (lookUp(env, 'PATHEXT') ?? '.COM;.EXE;.BAT;.CMD').split(';')
      : [''];
  return folders
    .filter(Boolean)
    .flatMap((folder) =>
      endings.map((end) => resolve(root, folder.replace(/^"(.*)"$/, '$1'), tool + end)),
    )
    .find(isProgram);
}

function isProgram(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

export function isPath(tool: string): boolean {
  return basename(tool) !== tool;
}
