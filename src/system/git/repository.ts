import { existsSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { toolOutput } from '../process/spawn.js';
import { gitOptions } from './options.js';

/** The git checkout that a folder is in. */
export class Repository {
  private constructor(
    readonly top: string,
    private readonly location: string[],
  ) {}

  static around(folder: string): Repository | undefined {
    let top = folder;
    for (; !existsSync(join(top, '.git')); top = dirname(top)) {
      if (dirname(top) === top) return undefined;
    }
    // In a container the checkout is often another user's, and git then wants to be told where it
    // is. Whoever owns the project already has their code run, but a stranger above it does not.
    const gitDir = join(top, '.git');
    const trusted = statSync(gitDir).uid === statSync(folder).uid;
    return new Repository(top, trusted ? [`--git-dir=${gitDir}`, `--work-tree=${top}`] : []);
  }

  /** What git prints, or undefined if it fails or is not installed. It changes nothing. */
  ask(args: string[], cwd: string = this.top): Promise<string | undefined> {
    const settings = ['-c', 'core.fsmonitor=false', '-c', 'core.fileMode=false'];
    const all = ['--no-optional-locks', ...this.location, ...settings, ...args];
    return toolOutput('git', all, gitOptions(cwd));
  }
}
