import { join } from 'node:path';
import { isMap } from '../../model/data.js';
import { readText } from './io.js';

export interface PackageJson {
  name?: string;
  version?: string;
  /** The files of its commands, relative to its folder. */
  bin: string[];
  scripts: Map<string, string>;
  /** All of it, unchecked. */
  fields: Record<string, unknown>;
}

/** Undefined if the folder has none, or one that is not a JSON object. */
export function readPackageJson(folder: string): PackageJson | undefined {
  let fields: unknown;
  try {
    fields = JSON.parse(readText(join(folder, 'package.json')));
  } catch {
    return undefined;
  }
  if (!isMap(fields)) return undefined;
  const { name, version, bin, scripts } = fields;
  return {
    name: typeof name === 'string' ? name : undefined,
    version: typeof version === 'string' ? version : undefined,
    bin: typeof bin === 'string' ? [bin] : [...stringsIn(bin).values()],
    scripts: stringsIn(scripts),
    fields,
  };
}

function stringsIn(map: unknown): Map<string, string> {
  const entries = Object.entries(isMap(map) ? map : {});
  return new Map(
    entries.filter((entry): entry is [string, string] => typeof entry[1] === 'string'),
  );
}
