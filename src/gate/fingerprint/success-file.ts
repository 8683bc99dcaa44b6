import { safeFileName } from '../../system/files/state-folder.js';

/** Where in `.assure/` a node's last success is recorded. It is here so that a gate can drop a record without loading the rest. */
export function successFile(name: string): string {
  return `fingerprints/${safeFileName(name)}.json`;
}
