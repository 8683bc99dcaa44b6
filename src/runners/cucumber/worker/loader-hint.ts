import { createRequire } from 'node:module';
import type { ISupportCodeCoordinates } from '@cucumber/cucumber/api';
import { codeOf } from '../../../model/failure.js';

export const loaderHint =
  'Hint: cucumber-js needs a loader for TypeScript steps. If your npm script gives it one, put its flags in the suite\'s "args" or in NODE_OPTIONS. Otherwise see "TypeScript steps" in docs/cucumber.md of the package.';

const typeScript = /\.[cm]?tsx?$/;

/** What Node throws at TypeScript that it cannot read at all, or cannot strip of its types. */
const neverWithLoader = /^ERR_(UNKNOWN_FILE_EXTENSION|UNSUPPORTED_TYPESCRIPT_SYNTAX)$/;

/** Adds a hint to the message if the support code failed to load for want of a TypeScript loader. */
export function withLoaderHint(
  message: string,
  error: unknown,
  { requirePaths, importPaths, requireModules, loaders }: ISupportCodeCoordinates,
): string {
  if (![...requirePaths, ...importPaths].some((path) => typeScript.test(path))) return message;
  // cucumber-js wraps what `require` throws.
  const causes = [error, (Object(error) as Error).cause];
  const named = [...requireModules, ...loaders, ...process.execArgv, process.env.NODE_OPTIONS];
  const hasLoader =
    /ts-node|tsx|swc|babel|esbuild|jiti/.test(named.join(' ')) ||
    Object.keys(createRequire(import.meta.url).cache).some((file) => /ts-node|tsx/.test(file));
  const lacksLoader = causes.some(
    (cause) =>
      neverWithLoader.test(codeOf(cause) ?? '') ||
      (!hasLoader &&
        (cause instanceof SyntaxError ||
          /(MODULE_NOT_FOUND|REQUIRE_ESM)$/.test(codeOf(cause) ?? ''))),
  );
  return lacksLoader ? `${message}\n${loaderHint}` : message;
}
