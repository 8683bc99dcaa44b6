import { Failure } from '../../model/failure.js';
import { entryPath, type EntryPoint } from '../entry.js';

export type Program =
  /** A `service` is meant to outlive assure. A `strict` command stops at its first failure. */
  | { kind: 'shell'; command: string; service?: boolean; strict?: boolean }
  | { kind: 'file'; file: string; args: string[] }
  /** Node itself. Its stdout and stderr stay apart: as two pipes, or as assure's own. */
  | { kind: 'node'; args: string[]; inheritsInput?: boolean; inheritsOutput?: boolean }
  /** One of assure's programs, with a message channel. It does nothing until its first message. */
  | { kind: 'entry'; entry: EntryPoint; inheritsInput?: boolean };

export interface SpawnPlan {
  file: string;
  args: string[];
  shell: boolean;
  /** It waits for a line on its input before it does anything. */
  awaitsGo: boolean;
}

// The shell waits for a line, which assure sends once its watchdog knows of the child. If assure is
// killed before that, the shell reads end-of-file and exits, so nothing runs unwatched.
const awaitGo = 'read -r _ || exit; exec </dev/null 2>&1; ';

export function launchOf(program: Program): SpawnPlan {
  if (program.kind === 'entry' || program.kind === 'node') {
    const own = program.kind === 'node' ? program.args : [entryPath(program.entry)];
    const args = [...loaderFlags(), ...own];
    return { file: process.execPath, args, shell: false, awaitsGo: false };
  }
  if (process.platform === 'win32') {
    if (program.kind === 'shell' && program.command.trim().includes('\n')) {
      throw new Failure(
        'usage',
        'cmd.exe would run only the first line of this command: join the lines with &&',
      );
    }
    return program.kind === 'shell'
      ? { file: program.command, args: [], shell: true, awaitsGo: false }
      : { file: program.file, args: program.args, shell: false, awaitsGo: false };
  }
  const args =
    program.kind === 'shell'
      ? ['-c', awaitGo + program.command]
      : ['-c', `${awaitGo}exec "$@"`, 'sh', program.file, ...program.args];
  return { file: '/bin/sh', args, shell: false, awaitsGo: true };
}

/** Node's flags pass on to our children, but for those that would replace or pause the program. */
export function loaderFlags(): string[] {
  const takesCode = /^(-e|-p|-pe|--eval|--print|--input-type)$/;
  const ownToThisProcess = /^(--inspect|--eval=|--print=|--input-type=|--test|--watch)/;
  return process.execArgv.filter(
    (flag, index, flags) =>
      !takesCode.test(flag) &&
      !takesCode.test(flags[index - 1] ?? '') &&
      !ownToThisProcess.test(flag),
  );
}
