import { readFileSync } from 'node:fs';
import { basename } from 'node:path';
import { nearbyFiles } from '../../system/files/walk.js';

/** Whether a feature in or under the folder looks like an assurance. A wrong guess costs only time. */
export function seemsToHoldAssurances(folder: string): boolean {
  try {
    for (const path of nearbyFiles([folder], '.feature')) {
      if (basename(path).startsWith('assure_') || readFileSync(path).includes('@assure'))
        return true;
    }
  } catch {
    // If the suite has that file, cucumber-js will say what is wrong with it.
  }
  return false;
}
