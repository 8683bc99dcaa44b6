// `PATH:LINE` and `--failed`, applied to the tests that a file has declared as it loaded.
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { titleSeparator, type Picks } from '../protocol.js';
import { runnerSettings } from './link.js';
import { note } from './worker.js';

export interface DeclaredTest {
  titles: string[];
  /** The lines of the file at which it, and each `describe` around it, is declared. */
  lines: number[];
}

export function picksOf(path: string): Picks | undefined {
  return runnerSettings().picks[resolve(path)];
}

/** The tests of a file to leave out. None, unless every test that is asked for is found. */
export function unpicked<Test extends DeclaredTest>(path: string, tests: Test[]): Test[] {
  const picks = picksOf(path);
  if (!picks) return [];
  const { lines, names } = picks;
  const nameOf = ({ titles }: Test): string => titles.join(titleSeparator);
  const missing = new Map<string, number>();
  for (const name of names ?? []) missing.set(name, (missing.get(name) ?? 0) + 1);
  for (const name of tests.map(nameOf))
    if (missing.has(name)) missing.set(name, (missing.get(name) ?? 0) - 1);
  if ([...missing.values()].some((count) => count > 0)) return [];
  if (lines?.some((line) => !tests.some((test) => test.lines.includes(line)))) return [];
  note('picked', path);
  const isPicked = (test: Test): boolean =>
    (!names || missing.has(nameOf(test))) &&
    (!lines || lines.some((line) => test.lines.includes(line)));
  return tests.filter((test) => !isPicked(test));
}

/** The lines of a file that are in a stack trace. */
export function linesIn(stack: string | undefined, path: string): number[] {
  const frames = (stack ?? '').split('\n');
  return [path, pathToFileURL(path).href].flatMap((name) =>
    frames.flatMap((frame) => {
      const at = frame.indexOf(name);
      const line = at < 0 ? undefined : /^(?:\?[^:]*)?:(\d+):/.exec(frame.slice(at + name.length));
      return line ? Number(line[1]) : [];
    }),
  );
}
