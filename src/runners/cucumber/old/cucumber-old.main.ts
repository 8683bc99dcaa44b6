// Starts cucumber-js's own command in this process, and tells assure what it does. Nothing goes
// through a file, since a suite may fake the file system.
import { pathToFileURL } from 'node:url';
import { openInspector } from '../../../system/debugging.js';
import type { CliOrder } from './protocol.js';
import { watch } from './watch.js';

// Taken before support code can put a stub in its place.
const send = process.send?.bind(process);

process.once('message', ({ bin, args, inspector }: CliOrder) => {
  watch((news) => send?.(news));
  if (inspector) openInspector(inspector);
  process.argv.splice(1, Infinity, bin, ...args);
  void import(pathToFileURL(bin).href);
});
