import { execFileSync } from 'node:child_process';

const longestMs = 10_000;

/** What one of the system's programs prints. Empty if it is missing, fails or hangs. */
export function outputOf(file: string, args: string[]): string {
  try {
    return execFileSync(file, args, {
      encoding: 'utf8',
      stdio: ['ignore', 'pipe', 'ignore'],
      env: { ...process.env, LC_ALL: 'C', TZ: 'UTC' },
      windowsHide: true,
      timeout: longestMs,
      killSignal: 'SIGKILL',
    });
  } catch {
    return '';
  }
}
