import { codeOf } from '../../model/failure.js';

/** Whether a process has this id, be it another user's or a zombie. */
export function exists(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return codeOf(error) !== 'ESRCH';
  }
}
