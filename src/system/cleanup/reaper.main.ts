// Ends the process groups and marked daemons that a killed assure left. The watchdog's shell names them as arguments;
// on Windows there is no such shell, and this program does the waiting too.
import { rmSync } from 'node:fs';
import { isAbsolute } from 'node:path';
import { createInterface } from 'node:readline';
import { endMarked, isMark } from './marks.js';
import { endTree } from './process-tree.js';

/** Shorter than a lock's expiry, so that a dead run's fixer is gone before the next one starts. */
const graceMs = 1000;

let groups = process.argv.slice(2);
let folder: string | undefined;
if (groups.length === 0) {
  for await (const line of createInterface({ input: process.stdin })) {
    if (isAbsolute(line)) folder = line;
    else groups = line.split(' ').filter(Boolean);
  }
}
for (const word of groups.filter((one) => one.startsWith('pid-'))) {
  try {
    process.kill(Number(word.slice('pid-'.length)), 'SIGTERM');
  } catch {
    // It has ended by itself.
  }
}
const leaders = groups.filter((word) => /^\d+$/.test(word));
await Promise.all(leaders.map((leader) => endTree(Number(leader), graceMs)));
await endMarked(groups.filter(isMark), 0, graceMs);
if (folder) rmSync(folder, { recursive: true, force: true });
