// What a command runs on, beside the project's own files.
import { realpathSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { Variables } from '../model/definitions.js';
import { portablePath } from '../system/files/io.js';
import { findProgram } from '../system/process/find-program.js';
import { toolOutputSync } from '../system/process/spawn.js';
import type { FileHashes } from './file-hashes.js';

/** What npm, pnpm and Yarn write at each install. Bun writes nothing but its lock file. */
const installRecords = [
  'node_modules/.package-lock.json',
  'node_modules/.pnpm/lock.yaml',
  'node_modules/.yarn-integrity',
  'node_modules/.yarn-state.yml',
  '.pnp.cjs',
  'bun.lock',
  'bun.lockb',
];

/** The version of the `node` that a command finds, which need not be the one that runs assure. */
export function nodeVersionFor(root: string, env: Variables): string {
  const node = realProgram('node', root, env);
  if (node === undefined) return '';
  if (node === realpathSync(process.execPath)) return process.version;
  // A version manager's shim chooses by the folder, and by the name that it is called by.
  const shim = findProgram('node', root, env) ?? node;
  return toolOutputSync(shim, ['--version'], { cwd: root, env, timeout: 30_000 })?.trim() ?? '';
}

/** Where a program on PATH really is. */
export function realProgram(name: string, root: string, env: Variables): string | undefined {
  const path = findProgram(name, root, env);
  return path && realpathSync(path);
}

/** Stands for the packages that Node finds from `root`, which are those of every folder above it too. */
export function installedPackages(root: string, hashes: FileHashes): string {
  const files: string[] = [];
  for (let folder = root, below = ''; folder !== below; [below, folder] = [folder, dirname(folder)])
    files.push(...installRecords.map((record) => portablePath(root, join(folder, record))));
  return Array.from(hashes.of(files).values(), ({ hash }) => hash).join(' ');
}
