// Which of the tests that Mocha has loaded are to run.
import type Mocha from 'mocha';
import { runnerSettings } from '../steered/inside/link.js';
import { linesIn, unpicked } from '../steered/inside/picks.js';
import { allOf, narrowed } from '../steered/protocol.js';
import { hooksOf } from './hooks.js';

const stacks = new WeakMap<object, string>();

/** Mocha keeps no place for a test or a suite, so this keeps the stack of the call that declares it. */
export function recordPlaces({ Suite }: typeof Mocha): void {
  const { hasPaths } = runnerSettings();
  for (const name of hasPaths ? (['addTest', 'addSuite'] as const) : []) {
    const add = Reflect.get(Suite.prototype, name) as (entry: object) => Mocha.Suite;
    Suite.prototype[name] = function (this: Mocha.Suite, entry: object) {
      const { stackTraceLimit } = Error;
      Error.stackTraceLimit = Infinity;
      stacks.set(entry, new Error().stack ?? '');
      Error.stackTraceLimit = stackTraceLimit;
      return add.call(this, entry);
    };
  }
}

/** Takes out what the files that are not chosen have declared. */
export function prune(root: Mocha.Suite, chosen: string[], dropped: Set<string>): void {
  // Mocha gives a test to the file that was loading, which may only have imported a chosen one.
  for (const entry of [...root.tests, ...root.suites]) {
    const stack = dropped.has(entry.file ?? '') && stacks.get(entry);
    const owner = stack && chosen.find((file) => linesIn(stack, file).length > 0);
    if (owner) moveTo(owner, entry);
  }
  // The last two are Mocha's lists of what has `.only`.
  for (const list of ['tests', 'suites', '_onlyTests', '_onlySuites']) {
    const all = (Reflect.get(root, list) ?? []) as { file?: string }[];
    Reflect.set(
      root,
      list,
      all.filter(({ file = '' }) => !dropped.has(file)),
    );
  }
}

function moveTo(file: string, entry: Mocha.Runnable | Mocha.Suite): void {
  entry.file = file;
  if (!('suites' in entry)) return;
  for (const inner of [...entry.tests, ...entry.suites, ...hooksOf(entry)]) moveTo(file, inner);
}

/** Makes Mocha's own filter leave out what assure's selection does, too. */
export function narrow(mocha: Mocha): void {
  const { names, tags } = runnerSettings().patterns;
  const leftOut = unpickedTitles(mocha.suite);
  const ours = allOf(names, tags);
  if (ours === undefined && leftOut.size === 0) return;
  const options = mocha.options as Mocha.MochaOptions & { invert?: boolean };
  const theirs = options.grep === undefined ? undefined : new RegExp(options.grep);
  const grep = narrowed(ours ?? '', theirs, options.invert);
  // An expression for thousands of titles would take longer than their tests.
  grep.test = (title) => !leftOut.has(title) && grep.exec(title) !== null;
  Object.assign(options, { grep, invert: false });
}

function unpickedTitles(root: Mocha.Suite): Set<string> {
  const { picks } = runnerSettings();
  const tests = new Set<Mocha.Test>();
  const byFile = new Map(Object.keys(picks).map((file): [string, Mocha.Test[]] => [file, []]));
  root.eachTest((test) => {
    tests.add(test);
    byFile.get(test.file ?? '')?.push(test);
  });
  const leftOut = new Set<string>();
  for (const [file, own] of byFile) {
    const declared = own.map((test) => ({
      test,
      titles: test.titlePath(),
      lines: picks[file]?.lines ? linesIn(stacks.get(test), file) : [],
    }));
    for (const { test } of unpicked(file, declared)) {
      tests.delete(test);
      leftOut.add(test.fullTitle());
    }
  }
  // Mocha's filter sees only a title, so the namesakes of a wanted test run too.
  for (const test of leftOut.size > 0 ? tests : []) leftOut.delete(test.fullTitle());
  return leftOut;
}
