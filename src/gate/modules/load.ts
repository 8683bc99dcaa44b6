import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { codeOf } from '../../model/failure.js';
import { preloadCached } from '../../system/cache/script-cache.js';
import { entryPath } from '../../system/entry.js';
import { decodeText } from '../../system/files/io.js';

/** What Node refuses before it has run any of the file, and jiti can load all the same. */
const beyondNode = [
  'ERR_UNKNOWN_FILE_EXTENSION',
  'ERR_MODULE_NOT_FOUND',
  'ERR_UNSUPPORTED_DIR_IMPORT',
];

/** The default export of a user's module: TypeScript or JavaScript, ESM or CommonJS. */
export async function loadDefaultExport(path: string): Promise<unknown> {
  const { default: exported } = (await load(path)) as { default?: unknown };
  // CommonJS that was compiled from ESM keeps its default export one level down.
  const compiled = Object(exported) as { __esModule?: boolean; default?: unknown };
  return compiled.__esModule ? compiled.default : exported;
}

async function load(path: string): Promise<unknown> {
  if (/\.[cm]?js$/.test(path)) {
    try {
      return await import(pathToFileURL(path).href);
    } catch (error) {
      if (!(error instanceof SyntaxError) && !beyondNode.includes(codeOf(error) ?? '')) throw error;
    }
  }
  const { createJiti } = loadJiti();
  const source = decodeText(readFileSync(path));
  return createJiti(path).evalModule(source, { filename: path, async: true, forceTranspile: true });
}

/** Takes jiti and Node's own loader through an import: that of `assure-preflight`, which has no state. */
export async function warmUpJiti(): Promise<void> {
  const entry = entryPath('index.js');
  await loadJiti().createJiti(entry, { fsCache: false }).import(entry);
}

let jiti: typeof import('jiti') | undefined;

/** As CommonJS: to import it, Node would first scan all of it for its exports. */
export function loadJiti(): typeof import('jiti') {
  if (jiti) return jiti;
  const require = createRequire(import.meta.url);
  const entry = require.resolve('jiti');
  // Nearly all of jiti is in this file. If a later version moves it, only speed suffers.
  const core = join(entry, '../../dist/jiti.cjs');
  if (existsSync(core)) preloadCached(core, 'jiti');
  return (jiti = require(entry) as typeof import('jiti'));
}
