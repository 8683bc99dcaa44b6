import { basename, extname } from 'node:path';
import { isMap } from '../../model/data.js';
import { Failure } from '../../model/failure.js';
import { readSettingsFile } from '../text-file.js';
import { evaluateConfig } from './code.js';
import type { Document } from './document.js';
import { parseJson } from './json.js';

type ConfigFormat = 'manifest' | 'json' | 'yaml' | 'code';

/** Parses the config at `path`, which messages call `file`. Nothing is kept between calls. */
export async function readConfig(
  path: string,
  file: string,
  signal?: AbortSignal,
): Promise<Document> {
  const text = readSettingsFile(path, file);
  const format = formatOf(path, text);
  // Each gives a document that knows its lines.
  const parsers: Record<ConfigFormat, () => Document | Promise<Document>> = {
    manifest: () => parseManifest(text, file),
    json: () => parseJson(text, file),
    // The YAML library is loaded only for a project that uses it.
    yaml: async () => (await import('./yaml.js')).parseYaml(text, file),
    code: () => evaluateConfig({ path, source: text }, file, signal),
  };
  const doc = text.trim() === '' ? undefined : await parsers[format]();
  if (doc?.data !== undefined && doc.data !== null) return doc;
  const problem = format === 'manifest' ? 'has no "assure" config' : 'is empty';
  throw new Failure('usage', `${file} ${problem}.`, {
    place: { file },
    hint: 'If it is meant to define nothing, write {}.',
  });
}

/** By the file's name, or by how its text begins if the name does not say. */
export function formatOf(path: string, text: string): ConfigFormat {
  const ending = extname(path);
  if (basename(path) === 'package.json') return 'manifest';
  if (/^\.[cm]?[jt]s$/.test(ending)) return 'code';
  if (/^\.jsonc?$/.test(ending)) return 'json';
  if (/^\.ya?ml$/.test(ending)) return 'yaml';
  return /^\s*(\{|\/[/*])/.test(text) ? 'json' : 'yaml';
}

function parseManifest(text: string, file: string): Document {
  const whole = parseJson(text, file, 'assure');
  const data = isMap(whole.data) ? whole.data.assure : undefined;
  return { data, placeOf: (keys) => whole.placeOf(['assure', ...keys]) };
}
