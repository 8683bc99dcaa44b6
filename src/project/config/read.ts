import { basename, extname } from 'node:path';
import type { LoaderSync, PublicExplorerSync } from 'cosmiconfig';
// The public `cosmiconfig()` first parses the working folder's package.json with a loader that
// takes no BOM, and runs any `.config/config.js` there. The Explorer behind it does neither.
import internals from 'cosmiconfig/dist/ExplorerSync.js';
import { Failure } from '../../model/failure.js';
import { readSettingsFile } from '../text-file.js';
import { isMap } from '../../model/data.js';
import { type Document } from './document.js';

// The asynchronous one would start Node's thread pool, which slows every process started after it.
const { ExplorerSync } = internals as unknown as {
  ExplorerSync: new (options: object) => PublicExplorerSync;
};

type Parse = () => Promise<Document>;

/** Parses the config at `path`, which messages call `file`. Nothing is kept between calls. */
export async function readConfig(
  path: string,
  file: string,
  signal?: AbortSignal,
): Promise<Document> {
  const explorer = new ExplorerSync({
    moduleName: 'assure',
    searchPlaces: [],
    loaders: loadersFor(path, file, signal),
    transform: (result: unknown) => result,
    cache: false,
  });
  const doc = await (explorer.load(path)?.config as Promise<Document> | undefined);
  if (doc?.data !== undefined && doc.data !== null) return doc;
  const problem = isManifest(path) ? 'has no "assure" config' : 'is empty';
  throw new Failure('usage', `${file} ${problem}.`, {
    place: { file },
    hint: 'If it is meant to define nothing, write {}.',
  });
}

/** Each imports its parser only when it is used, and gives a document that knows its lines. */
function loadersFor(path: string, file: string, signal?: AbortSignal): Record<string, LoaderSync> {
  // The text that cosmiconfig passes to a loader is always read as UTF-8.
  const text = readSettingsFile(path, file);
  const json: Parse = async () => (await import('./json.js')).parseJson(text, file);
  const manifest: Parse = async () => {
    const whole = (await import('./json.js')).parseJson(text, file, 'assure');
    const data = isMap(whole.data) ? whole.data.assure : undefined;
    return { data, placeOf: (keys) => whole.placeOf(['assure', ...keys]) };
  };
  const yaml: Parse = async () => (await import('./yaml.js')).parseYaml(text, file);
  const code: Parse = async () =>
    (await import('./code.js')).evaluateConfig({ path, source: text }, file, signal);
  // Of any file called package.*, cosmiconfig keeps only the key `assure`.
  const isPackage = basename(path, extname(path)) === 'package';
  const loader = (parse: Parse): LoaderSync => (isPackage ? () => ({ assure: parse() }) : parse);
  const codeEndings = ['.js', '.mjs', '.cjs', '.ts', '.mts', '.cts'];
  return {
    ...Object.fromEntries(codeEndings.map((end) => [end, loader(code)])),
    '.json': loader(isManifest(path) ? manifest : json),
    '.jsonc': loader(json),
    '.yaml': loader(yaml),
    '.yml': loader(yaml),
    default: loader(/^\s*(\{|\/[/*])/.test(text) ? json : yaml),
  };
}

function isManifest(path: string): boolean {
  return basename(path) === 'package.json';
}
