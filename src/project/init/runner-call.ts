import type { Word } from 'unbash';
import { isLiteral, programOf } from './shell-line.js';

/** One start of a test runner. */
export interface RunnerCall {
  /** Undefined for a runner that assure does not steer. */
  runner?: string;
  args: string[];
  /** A suite with this `runner` and these `args` does the same. */
  isPlain: boolean;
}

const programs: Record<string, RegExp> = {
  cucumber: /^cucumber(-js|\.js)?$|node_modules\/.*\/bin\/cucumber(-js|\.js)$/,
  playwright: /^playwright$|node_modules\/(@playwright\/test|playwright)\/cli\.js$/,
  vitest: /^vitest$|node_modules\/vitest\/vitest\.mjs$/,
  jest: /^jest$|node_modules\/jest(-cli)?\/bin\/jest(\.js)?$/,
  mocha: /^(_|ts-)?mocha$|node_modules\/mocha\/bin\/_?mocha(\.js)?$/,
};
const otherRunners =
  /^(ava|tap|tape|uvu|jasmine|karma|wdio|borp|lab|cypress run|(\S*-scripts|craco|ng|bun|deno|node ace) test)( |$)/;
const runsNoTest = /^--(version|help|init|list|listTests|showConfig|clearCache)$/;

export function runnerCallOf(words: Word[]): RunnerCall | undefined {
  const program = programOf(words[0]);
  const args = words.slice(1).map(({ value }) => value);
  if (otherRunners.test([program, ...args].join(' '))) return { args, isPlain: false };
  if (/^(node|tsx)$/.test(program)) {
    // After the name of a script, `--test` is that script's flag.
    const script = args.findIndex(
      (word, at) => !word.startsWith('-') && !/^-[^=]*$/.test(args[at - 1] ?? ''),
    );
    const flag = args.indexOf('--test');
    if (flag < 0 || (script >= 0 && script < flag)) return undefined;
    const isPlain = program === 'node' && args.length === 1;
    return { runner: 'node', args: args.toSpliced(flag, 1), isPlain };
  }
  const runner = Object.keys(programs).find((name) => programs[name]?.test(program));
  if (!runner || args.some((word) => runsNoTest.test(word))) return undefined;
  const [first = ''] = args;
  if (runner === 'playwright' && args.shift() !== 'test') return undefined;
  if (runner === 'vitest' && /^(bench|related|typecheck|list|init)$/.test(first)) return undefined;
  if (runner === 'vitest' && /^(run|watch|dev)$/.test(first)) args.shift();
  return { runner, args, isPlain: program !== 'ts-mocha' && words.every(isLiteral) };
}
