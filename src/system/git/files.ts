import { spawnSync } from 'node:child_process';

/** The files under a folder, as git has them. Undefined without git, or outside a repository. */
export function listGitFiles(folder: string, which: 'tracked' | 'unignored'): string[] | undefined {
  const others =
    which === 'tracked' ? [] : ['--others', '--exclude-standard', '--exclude=node_modules'];
  const { status, stdout } = spawnSync('git', ['ls-files', '-z', '--cached', ...others], {
    cwd: folder,
    encoding: 'utf8',
    maxBuffer: Infinity,
    stdio: ['ignore', 'pipe', 'ignore'],
    windowsHide: true,
  });
  return status === 0 ? stdout.split('\0').filter(Boolean) : undefined;
}
