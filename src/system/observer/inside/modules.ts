// What Node loads, or looks for, without going through node:fs.
import Module from 'node:module';
import { isAbsolute, join, resolve } from 'node:path';
import { statsOf } from '../../files/stats.js';
import { pathOf } from './file-system.js';
import type { FileUse } from './file-use.js';
import type { Recorder } from './recorder.js';
import { beforeEachCall, wrap } from './wrap.js';

/** Private, but tsx, ts-node and Yarn depend on both. */
const loader = Module as unknown as { _findPath?: unknown; _extensions?: object };

export function watchModules(files: FileUse, recorder: Recorder): void {
  const read = (given: unknown): void =>
    recorder.quietly(() => {
      const path = pathOf(given);
      if (path !== undefined) files.read(path.replace(/^\\\\\?\\(?=\w:)/, ''));
    });
  beforeEachCall(process, 'dlopen', ([, file]) => read(file));
  beforeEachCall(process, 'loadEnvFile', ([file = '.env']) => read(file));
  process.execArgv.forEach((word, at, words) => {
    const flag = /^--env-file(?:-if-exists)?(?:=(.*))?$/.exec(word);
    if (flag) read(flag[1] ?? words[at + 1]);
  });

  // Older versions read ES modules with a function that they took before it was wrapped.
  if (parseInt(process.versions.node) < 20 || !loader._findPath || !loader._extensions)
    return recorder.add([
      'unobserved',
      `Node ${process.version} loads modules in a way that cannot be seen`,
    ]);
  wrap(loader, '_findPath', {
    apply(original, self, args: unknown[]) {
      const found = Reflect.apply(original, self, args);
      recorder.quietly(() => noteSearch(files, args[0] as string, args[1] as string[], found));
      return found;
    },
  });
}

/** Notes each path that `require` tried before the one that it found, if it found any. */
function noteSearch(files: FileUse, request: string, from: string[] | null, found: unknown): void {
  if (typeof found === 'string' && found.includes('node_modules')) return;
  if (!/^\.\.?(?:[\\/]|$)/.test(request) && !isAbsolute(request)) return;
  const base = resolve(from?.[0] ?? '', request);
  if (found === base || found === `${base}.js`) return;
  const endings = Object.keys(loader._extensions ?? {});
  const others = [base, join(base, 'index')].flatMap((stem) => endings.map((end) => stem + end));
  // A transpiler tries many endings for each import, and nobody writes `a.ts.js`.
  for (const path of /\.(?:[cm]?[jt]sx?|json)$/.test(base) ? [base] : [base, ...others]) {
    if (path === found) return;
    // It is a link to the file that was found, and may later lead to another.
    if (statsOf(path)?.isFile()) return files.read(path);
    files.lookFor(path);
  }
}
