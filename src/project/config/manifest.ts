import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { isMap } from '../../model/data.js';
import { readPackageJson } from '../../system/files/package-json.js';
import { readSettingsFile } from '../text-file.js';
import { parseJson } from './json.js';

/** The fields of a folder's package.json. A broken one is refused, with its line: it may hide the config. */
export function readManifest(folder: string, file: string): Record<string, unknown> {
  const path = join(folder, 'package.json');
  if (!existsSync(path)) return {};
  const data =
    readPackageJson(folder)?.fields ?? parseJson(readSettingsFile(path, file), file, 'assure').data;
  return isMap(data) ? data : {};
}
