import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';

/** The path of conda-forge's build of Node. It is installed on first use, among the packages. */
export function condaNode(major, { windows = false } = {}) {
  const folder = join(
    import.meta.dirname,
    '../../node_modules/.cache',
    `node-${major}${windows ? '-windows' : ''}`,
  );
  const node = join(folder, windows ? 'node.exe' : 'bin/node');
  if (existsSync(node)) return node;
  const platform = windows ? ['--platform', 'win-64'] : [];
  const args = [
    'create',
    '-y',
    '-q',
    '-p',
    folder,
    '-c',
    'conda-forge',
    ...platform,
    `nodejs=${major}`,
  ];
  const { error, stderr } = spawnSync('micromamba', args, { encoding: 'utf8' });
  if (existsSync(node)) return node;
  throw new Error(
    `These tests get Node ${major} through micromamba, which ${error ? 'is not installed' : `failed:\n${stderr}`}.`,
  );
}
