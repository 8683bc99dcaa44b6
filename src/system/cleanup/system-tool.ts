import { toolOutputSync } from '../process/spawn.js';

/** What one of the system's programs prints, in a fixed locale. Empty if it is missing, fails or hangs. */
export function outputOf(file: string, args: string[]): string {
  return toolOutputSync(file, args, { env: { LC_ALL: 'C', TZ: 'UTC' }, timeout: 10_000 }) ?? '';
}
