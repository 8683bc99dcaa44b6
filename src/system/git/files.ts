import { toolOutputSync } from '../process/spawn.js';
import { gitOptions } from './options.js';

/** The files under a folder, as git has them. Undefined without git, or outside a repository. */
export function listGitFiles(folder: string, which: 'tracked' | 'unignored'): string[] | undefined {
  const others =
    which === 'tracked' ? [] : ['--others', '--exclude-standard', '--exclude=node_modules'];
  return toolOutputSync('git', ['ls-files', '-z', '--cached', ...others], gitOptions(folder))
    ?.split('\0')
    .filter(Boolean);
}
