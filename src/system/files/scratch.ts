import { mkdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { watchdog } from '../cleanup/watchdog.js';

let folder: string | undefined;
let made = 0;

/** A fresh path in a private folder that goes when assure ends, even if it is killed. */
export function scratchPath(name: string): string {
  if (folder === undefined) {
    const created = join(tmpdir(), `assure-${Math.random().toString(36).slice(2)}`);
    // The watchdog hears first, or a kill while it starts would leave the folder for ever.
    watchdog.removeAfterwards(created);
    mkdirSync(created, { mode: 0o700 });
    folder = created;
    process.once('exit', () => rmSync(created, { recursive: true, force: true }));
  }
  return join(folder, `${++made}-${name}`);
}
