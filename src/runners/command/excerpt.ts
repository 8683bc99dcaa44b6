// The part of a failed command's output that says why it failed.
import { stripVTControlCharacters } from 'node:util';
import { withoutCrashNoise } from '../../system/logs/stack.js';

const tailLines = 20;
const longestLine = 500;

/** Blank lines, and the frames of libraries. */
const noise = /^\s*$|^\s+(at )?(\S.* \()?(node:|\S*node_modules[\\/])\S*:\d+\)?$/;

/** How runners start to tell of a failure, the surest first. */
const failureSigns = [
  /^\s*(not ok \d(?!.*# TODO)|\d+ failing$|Failures:$|=+ (FAILURES|ERRORS) =|--- FAIL|FAIL\s|● (?!Console))/,
  /^\s*([✖✗✘×] |FAILED\b|Traceback \(|panic:)/,
  /^\s*\w*(Error|Exception|error)\b.*:/,
];

/** The last lines. If something pushed the failure out of them, as a coverage table does, that too. */
export function excerptOf(output: string): string[] {
  const printed = stripVTControlCharacters(output)
    .split(/\r?\n/)
    .map((line) => line.slice(line.lastIndexOf('\r') + 1).slice(0, longestLine));
  const lines = withoutCrashNoise(printed).filter((line) => !noise.test(line));
  const tailStart = Math.max(0, lines.length - tailLines);
  const sign = failureSigns.find((one) => lines.some((line) => one.test(line)));
  const start = sign ? lines.findIndex((line) => sign.test(line)) : tailStart;
  if (start + tailLines >= tailStart) return lines.slice(Math.min(start, tailStart));
  return [...lines.slice(start, start + tailLines), '…', ...lines.slice(tailStart)];
}
