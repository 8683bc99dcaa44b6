import { spawnSync } from 'node:child_process';
import { gitOptions } from './options.js';

/** The files under a folder, as git has them. Undefined without git, or outside a repository. */
export function listGitFiles(folder: string, which: 'tracked' | 'unignored'): string[] | undefined {
  const others =
    which === 'tracked' ? [] : ['--others', '--exclude-standard', '--exclude=node_modules'];
  const { status, stdout } = spawnSync('git', ['ls-files', '-z', '--cached', ...others], {
    ...gitOptions(folder),
    encoding: 'utf8',
    stdio: ['ignore', 'pipe', 'ignore'],
  });
  return status === 0 ? stdout.split('\0').filter(Boolean) : undefined;
}
