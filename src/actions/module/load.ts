import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { pathToFileURL } from 'node:url';
import { codeOf } from '../../model/failure.js';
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
  // Required, since to import jiti Node would first scan all of it for its exports, in every call.
  const { createJiti } = createRequire(import.meta.url)('jiti') as typeof import('jiti');
  const source = decodeText(readFileSync(path));
  return createJiti(path).evalModule(source, { filename: path, async: true, forceTranspile: true });
}
