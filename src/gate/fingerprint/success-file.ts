import { safeFileName } from '../../system/files/state-folder.js';

/** Where in `.assure/` a node's last success is recorded. Apart, so that dropping one loads nothing. */
export function successFile(name: string): string {
  return `fingerprints/${safeFileName(name)}.json`;
}
