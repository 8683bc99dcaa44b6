import { plainError } from './plain-error.js';

/** The runner prints what is thrown in it, so a full disk must not look like a crash. */
export function writing(write: () => void): void {
  try {
    write();
  } catch (error) {
    throw plainError(`assure cannot write its record of the run: ${(error as Error).message}`);
  }
}
