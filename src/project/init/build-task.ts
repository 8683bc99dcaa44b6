import { existsSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { gitIgnores } from '../../system/files/gitignore.js';
import { readText } from '../../system/files/io.js';
import type { TaskConfig } from '../config-types.js';

const builds = /\b(build|compile|tsc|webpack|rollup|esbuild|tsup|babel)\b/;
/** Work that leaves nothing to compare, or that reaches outside the project. */
const alwaysRuns = /no-?emit|lint|check|docker|migrat|seed|prisma|curl|install/i;
const usualOutputs = ['dist', 'build', 'lib', 'out', '.output', '.next'];
const noInput =
  /^(\.(?!env|babelrc|swcrc|browserslistrc).*|node_modules|docs?|.*\.md|licen[cs]e.*|coverage)$/i;

/** `inputs` and `outputs` for a command that is plainly a build. All that it could read counts. */
export function cachingOf(
  gist: string,
  root: string,
): Pick<TaskConfig, 'inputs' | 'outputs'> | undefined {
  if (!builds.test(gist) || alwaysRuns.test(gist)) return undefined;
  const isIgnored = (name: string, isFolder: boolean): boolean =>
    gitIgnores(name, isFolder, root, new Map());
  const tsconfig =
    /\btsc\b/.test(gist) && existsSync(join(root, 'tsconfig.json'))
      ? readText(join(root, 'tsconfig.json'))
      : '';
  const named = [
    ...`${gist}\n${tsconfig}`.matchAll(/(?:"outDir"\s*:\s*"|--out-?[dD]ir[= ])(?:\.\/)?([\w.-]+)/g),
  ].map(([, folder = '']) => folder);
  const defaults = /\bnext build/.test(gist)
    ? ['.next']
    : /\b(vite|astro) build|\b(tsup|webpack)\b/.test(gist)
      ? ['dist']
      : [];
  const present = usualOutputs.filter(
    (name) => isIgnored(name, true) && (gist.includes(name + '/') || existsSync(join(root, name))),
  );
  const outputs = [...new Set([named, defaults, present].find((some) => some.length > 0))].filter(
    (name) => name !== '.',
  );
  if (outputs.length === 0) return undefined;
  const inputs = readdirSync(root).filter((name) => {
    const isFolder = statSync(join(root, name), { throwIfNoEntry: false })?.isDirectory() ?? false;
    const isInput = !noInput.test(name) && !outputs.includes(name) && !/^[$!]/.test(name);
    return isInput && (name.startsWith('.env') || !isIgnored(name, isFolder));
  });
  return { inputs: inputs.sort(), outputs };
}
