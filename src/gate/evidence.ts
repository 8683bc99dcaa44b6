import type { Log } from '../system/logs/log.js';

/** What a failure shows of the output behind it. */
export type Evidence = Pick<Log, 'shownPath' | 'tail'>;

const linesOfEach = 8;

/** The end of what a fixer or service printed, then of what the check said of it. */
export function afterFixing(
  fixer: { name: 'fixer' | 'service'; shownPath?: string; lines: string[] },
  check: Evidence,
): Evidence {
  const checked = check.tail();
  const labelled = (name: string, lines: string[]): string[] => [
    `The ${name} printed:`,
    ...lines.slice(-linesOfEach).map((line) => `  ${line}`),
  ];
  const lines =
    fixer.lines.length > 0 && checked.length > 0
      ? [...labelled(fixer.name, fixer.lines), ...labelled('check', checked)]
      : [...fixer.lines, ...checked];
  return { shownPath: fixer.shownPath ?? check.shownPath, tail: () => lines };
}
