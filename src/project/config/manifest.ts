import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { readSettingsFile } from '../text-file.js';
import { isMap } from '../../model/data.js';

/** A folder's package.json, or nothing. A broken one is refused: it may hide the config. */
export async function readManifest(folder: string, file: string): Promise<Record<string, unknown>> {
  const path = join(folder, 'package.json');
  if (!existsSync(path)) return {};
  const text = readSettingsFile(path, file);
  let data: unknown;
  try {
    data = JSON.parse(text);
  } catch {
    ({ data } = (await import('./json.js')).parseJson(text, file, 'assure'));
  }
  return isMap(data) ? data : {};
}
