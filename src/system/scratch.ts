import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { watchdog } from './watchdog.js';

let folder: string | undefined;
let made = 0;

/** A fresh path in a private folder that goes when assure ends, even if it is killed. */
export function scratchPath(name: string): string {
  if (folder === undefined) {
    const created = (folder = mkdtempSync(join(tmpdir(), 'assure-')));
    watchdog.removeAfterwards(created);
    process.once('exit', () => rmSync(created, { recursive: true, force: true }));
  }
  return join(folder, `${++made}-${name}`);
}
