import { statSync } from 'node:fs';
import { basename } from 'node:path';
import { cannotTell, no, yes, type Answer } from '../../model/answer.js';
import { runProcess } from '../../system/process/child.js';
import { describeEnding, succeeded, type Ending } from '../../system/process/ending.js';
import { findProgram, isPath } from '../../system/process/find-program.js';
import { excerpt, type ProbeContext, type ProbeOf } from './context.js';
import { isRange, isWithin, versionArguments, versionIn } from './version.js';

/** A version manager's shim exits so when the tool behind it is not installed. */
const notInstalled = [126, 127];

/** How Docker, git, cargo, gh, kubectl and Python say that they lack a subcommand. */
const noSuchSubcommand =
  /is not an? \S+ command|(unknown|unrecognized|no such) (sub)?command|no module named/i;

export async function probeTool(
  { tool, version: range }: ProbeOf<'tool'>,
  context: ProbeContext,
): Promise<Answer> {
  const expected = `expected ${tool}${range === undefined ? '' : ` ${range}`}`;
  const { file, program, words } = locate(tool, context);
  const what = words.length === 0 || isPath(tool) ? 'such program' : program;
  const missing = no(`${expected}, found no ${what}${isPath(tool) ? '' : ' on PATH'}`);
  if (range === undefined && words.length === 0) return file ? yes() : missing;
  if (range !== undefined && !(await isRange(range)))
    throw new Error(`"${range}" is not a semver range`);
  if (!file) return missing;

  const programName = basename(program).replace(/\.(exe|cmd|bat)$/i, '');
  const name = words.at(-1) ?? programName;
  const args = [...words, ...versionArguments([programName, ...words].join(' '))];
  const { ending, output } = await ask(file, args, context);
  const but = `${expected}, but \`${[program, ...args].join(' ')}\``;
  const text = output.join('\n');
  const printed = excerpt(text, context);
  if (!succeeded(ending)) {
    const isAbsent =
      ending.kind === 'exited' &&
      (notInstalled.includes(ending.code) || (words.length > 0 && noSuchSubcommand.test(text)));
    return (isAbsent ? no : cannotTell)(`${but} ${describeEnding(ending)} and printed ${printed}`);
  }
  // Many programs answer --version themselves, whatever stands before it.
  if (words.length > 0 && !text.toLowerCase().includes(name.toLowerCase())) {
    const alone = await ask(file, versionArguments(programName), context);
    if (alone.output.join('\n') === text)
      return cannotTell(`${but} only tells of ${program} itself. Write the check as a command.`);
  }
  const found = versionIn(output, name);
  if (range === undefined) return yes(found);
  if (found === undefined) return cannotTell(`${but} gave no version: ${printed}`);
  return (await isWithin(found, range, name)) ? yes(found) : no(`${expected}, found ${found}`);
}

/** A path may have spaces, so the program is the longest start of `tool` that is one. */
function locate(
  tool: string,
  { root, env }: ProbeContext,
): { file?: string; program: string; words: string[] } {
  const gaps = Array.from(tool.matchAll(/ +/g), ({ index }) => index);
  const splits = [...gaps, tool.length].map((end) => {
    const program = tool.slice(0, end);
    const words = tool.slice(end).split(' ').filter(Boolean);
    return { file: findProgram(program, root, env), program, words };
  });
  return splits.findLast(({ file }) => file) ?? splits[0] ?? { program: tool, words: [] };
}

async function ask(
  file: string,
  args: string[],
  { root, env, log, signal }: ProbeContext,
): Promise<{ ending: Ending; output: string[] }> {
  if (args.join() === '--version' && isThisNode(file))
    return { ending: { kind: 'exited', code: 0 }, output: [process.version] };
  log.forgetTail();
  const ending = await runProcess({ kind: 'file', file, args }, { cwd: root, env, log, signal });
  signal.throwIfAborted();
  return { ending, output: log.tail(500) };
}

/** By its inode, which only Linux tells: a fixer may have put another Node at the same path. */
function isThisNode(file: string): boolean {
  const [asked, running] = [file, '/proc/self/exe'].map((path) =>
    statSync(path, { bigint: true, throwIfNoEntry: false }),
  );
  return running !== undefined && asked?.ino === running.ino && asked.dev === running.dev;
}
