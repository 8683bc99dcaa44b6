import { safeFileName } from '../system/files/state-folder.js';

/**
 * Where in `.assure/` a node's last success is recorded. It has this file to itself so that a gate
 * can drop a record without loading the code for fingerprints.
 */
export function successFile(name: string): string {
  return `fingerprints/${safeFileName(name)}.json`;
}
