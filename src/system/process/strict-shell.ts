/** Those that run every part of a pipeline in a subshell, as our wrapping does. */
const wrappable = /^(sh|bash|dash|ash)$/;

const hasPipe = /(?<!\|)\|(?!\|)/;
const decidesForItself = /^[^#\n]*\bset\s+[-+][\w\s+-]*\bpipefail\b/m;
/** Wrapping would hide the parts' exit codes, or hand a child functions that call ours. */
const needsPlainPipes = /\bPIPESTATUS\b|\bexport\s+-f\b/;

const ownPipefail = '(set -o pipefail) 2>/dev/null && set -o pipefail; ';

/** Shell text whose pipelines fail when any part does. It is the same text if it has none. */
export async function withStrictPipes(text: string, shell: string): Promise<string> {
  if (!hasPipe.test(text) || decidesForItself.test(text)) return text;
  if (!wrappable.test(shell) || needsPlainPipes.test(text)) return ownPipefail + text;
  // Its parser is loaded only for a command that has a pipe.
  return (await import('./pipefail.js')).withPipefail(text) ?? ownPipefail + text;
}

/** A command that stops at its first failure. */
export async function strictCommand(command: string): Promise<string> {
  if (process.platform === 'win32') return command;
  return `set -e; ${await withStrictPipes(command, 'sh')}`;
}
