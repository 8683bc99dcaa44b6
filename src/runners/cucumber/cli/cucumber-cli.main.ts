// Starts cucumber-js's own command in this process, and tells assure what it does. Nothing goes
// through a file, since a suite may fake the file system.
import { pathToFileURL } from 'node:url';
import { openInspector } from '../../../system/debugging.js';
import type { News, CliOrder } from './protocol.js';
import { steer } from './steer.js';
import { watch } from './watch.js';

// Taken before support code can put a stub in its place.
const send = process.send?.bind(process);

function tell(news: News): Promise<void> {
  return new Promise((resolve) => send?.(news, undefined, undefined, () => resolve()));
}

process.once('message', ({ bin, args, inspector, task }: CliOrder) => {
  if (task.kind === 'watch') watch(tell);
  else steer(bin, task, tell);
  if (inspector) openInspector(inspector);
  process.argv.splice(1, Infinity, bin, ...args);
  void import(pathToFileURL(bin).href);
});
