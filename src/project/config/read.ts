import { basename } from 'node:path';
import type { Loader, PublicExplorer } from 'cosmiconfig';
// The public `cosmiconfig()` first parses the working folder's package.json with a loader that
// takes no BOM, and runs any `.config/config.js` there. The Explorer behind it does neither.
import internals from 'cosmiconfig/dist/Explorer.js';
import { Failure } from '../../model/failure.js';
import { readSettingsFile } from '../text-file.js';
import { isMap, type Document } from './document.js';

const { Explorer } = internals as unknown as { Explorer: new (options: object) => PublicExplorer };

/** Parses the config at `path`, which messages call `file`. Nothing is kept between calls. */
export async function readConfig(
  path: string,
  file: string,
  signal?: AbortSignal,
): Promise<Document> {
  const explorer = new Explorer({
    moduleName: 'assure',
    searchPlaces: [],
    loaders: loadersFor(path, file, signal),
    transform: (result: unknown) => result,
    cache: false,
  });
  const doc = (await explorer.load(path))?.config as Document | undefined;
  if (doc?.data !== undefined && doc.data !== null) return doc;
  const problem = isManifest(path) ? 'has no "assure" config' : 'is empty';
  throw new Failure('usage', `${file} ${problem}.`, {
    place: { file },
    hint: 'If it is meant to define nothing, write {}.',
  });
}

/** Each imports its parser only when it is used, and gives a document that knows its lines. */
function loadersFor(path: string, file: string, signal?: AbortSignal): Record<string, Loader> {
  // The text that cosmiconfig passes to a loader is always read as UTF-8.
  const text = readSettingsFile(path, file);
  const json: Loader = async () => {
    const { parseJson } = await import('./json.js');
    if (!isManifest(path)) return parseJson(text, file);
    const whole = parseJson(text, file, 'assure');
    const data = isMap(whole.data) ? whole.data.assure : undefined;
    const assure: Document = { data, placeOf: (keys) => whole.placeOf(['assure', ...keys]) };
    return { assure };
  };
  const yaml: Loader = async () => (await import('./yaml.js')).parseYaml(text, file);
  const code: Loader = async () =>
    (await import('./code.js')).evaluateConfig({ path, source: text }, file, signal);
  return {
    ...Object.fromEntries(['.js', '.mjs', '.cjs', '.ts', '.mts', '.cts'].map((end) => [end, code])),
    '.json': json,
    '.jsonc': json,
    '.yaml': yaml,
    '.yml': yaml,
    default: /^\s*(\{|\/[/*])/.test(text) ? json : yaml,
  };
}

function isManifest(path: string): boolean {
  return basename(path) === 'package.json';
}
