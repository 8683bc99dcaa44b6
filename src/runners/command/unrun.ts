// Tests that a runner shows as passed though they never ran.
import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import type { ReportedCase } from './junit-xml.js';

export type LocatedCase = ReportedCase & { file?: string };

function sourceOf(path: string): string | undefined {
  try {
    return readFileSync(path, 'utf8');
  } catch {
    return undefined;
  }
}

/** jest-junit writes a to-do just like a test that took no time. The file tells them apart. */
export function settleTodo(one: LocatedCase, root: string): LocatedCase {
  if (!one.mayBeTodo || one.file === undefined) return one;
  const calls = sourceOf(resolve(root, one.file))?.matchAll(
    /\.todo\(\s*(?:(['"`])((?:(?!\1)[^\\$])*)\1\s*,?\s*\))?/g,
  );
  const titles = [...(calls ?? [])].map(([, , title]) => title);
  const ran = titles.length > 0 && titles.every((title) => title && !one.name.endsWith(title));
  return ran ? { ...one, status: 'passed' } : one;
}

/**
 * node:test shows a file that reported no test as one passing test, named after the file.
 * `script` is one that checks with plain assertions, for which that is right.
 */
export function silentFileKind(path: string): 'cut-short' | 'script' | 'empty' {
  const code = (sourceOf(path) ?? '').replace(/^\s*(\/\*[^]*?\*\/|\/\/.*)/gm, '');
  if (/(^|[^.\w])(test|it|describe|suite)(\.\w+)?\(|node:test['"]\)\s*[(.]/.test(code))
    return 'cut-short';
  return /\b(assert|expect|throw)\b/.test(code) ? 'script' : 'empty';
}

export const silentFileWords = {
  'cut-short':
    'This file ended before it reported a test. Does something in it call process.exit()?',
  empty: 'This file has no tests. Leave it out of "files", with a pattern that starts with "!".',
};

/** What node:test's TAP or spec output shows: the names that passed, and whether it had no tests. */
export function readNodeOutput(lines: string[]): { passed: string[]; none: boolean } {
  const totals = lines.flatMap((line) => /^[#ℹ] tests (\d+)$/.exec(line)?.[1] ?? []);
  return {
    passed: lines.flatMap(
      (line) => /^(?:ok \d+ - |✔ )(.*?)(?: \([\d.]+ms\))?$/.exec(line)?.[1] ?? [],
    ),
    none: totals.length > 0 && totals.every((total) => total === '0'),
  };
}
