// npm scripts call each other, so one assure often runs inside another.
import type { Settings } from '../model/definitions.js';

export const runVariable = 'ASSURE_PARENT_RUN';

type RunScope = Pick<Settings, 'root' | 'environment'>;

/** The value that tells user code's own assure of this run. */
export function describeRun(
  { root, environment = '' }: RunScope,
  pid: number = process.pid,
): string {
  return `${pid} ${environment} ${root}`;
}

/** Whether a live run for the same project and environment started this process. */
export function isInsideRun(scope: RunScope): boolean {
  const value = process.env[runVariable] ?? '';
  const pid = parseInt(value);
  try {
    // A service keeps the variable long after the run that started it.
    return value === describeRun(scope, pid) && process.kill(pid, 0);
  } catch {
    return false;
  }
}
