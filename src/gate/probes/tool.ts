import { basename } from 'node:path';
import { cannotTell, no, yes, type Answer } from '../../model/answer.js';
import { runProcess } from '../../system/process/child.js';
import { describeEnding, succeeded } from '../../system/process/ending.js';
import { findProgram, isPath } from '../../system/process/find-program.js';
import { excerpt, type ProbeContext, type ProbeOf } from './context.js';

/** A version manager's shim exits so when the tool behind it is not installed. */
const notInstalled = [126, 127];

export async function probeTool(
  { tool, version: range }: ProbeOf<'tool'>,
  context: ProbeContext,
): Promise<Answer> {
  const { root, env, log, signal } = context;
  const expected = `expected ${tool}${range === undefined ? '' : ` ${range}`}`;
  const file = findProgram(tool, context.root, context.env);
  const missing = no(`${expected}, found no such program${isPath(tool) ? '' : ' on PATH'}`);
  if (range === undefined) return file ? yes() : missing;
  const { isRange, isWithin, versionArguments, versionIn } = await import('./version.js');
  if (!isRange(range)) throw new Error(`"${range}" is not a semver range`);
  if (!file) return missing;

  const name = basename(tool).replace(/\.(exe|cmd|bat)$/i, '');
  const args = versionArguments(name);
  log.forgetTail();
  const ending = await runProcess({ kind: 'file', file, args }, { cwd: root, env, log, signal });
  signal.throwIfAborted();
  const output = log.tail(500);
  const asked = `\`${[tool, ...args].join(' ')}\``;
  const printed = excerpt(output.join('\n'), context);
  if (!succeeded(ending)) {
    const answer = ending.kind === 'exited' && notInstalled.includes(ending.code) ? no : cannotTell;
    return answer(`${expected}, but ${asked} ${describeEnding(ending)} and printed ${printed}`);
  }
  const found = versionIn(output, name);
  if (found === undefined)
    return cannotTell(`${expected}, but ${asked} gave no version: ${printed}`);
  return isWithin(found, range, name) ? yes(found) : no(`${expected}, found ${found}`);
}
