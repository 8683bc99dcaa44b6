// Runs inside the sandbox of each test file, before the user's own set-up.
import type * as globals from '@jest/globals';
import type { Circus } from '@jest/types';
import { noTimeLimitMs } from '../../system/debugging.js';
import { beforeEachCall } from '../../system/observer/inside/wrap.js';
import { runnerSettings } from '../steered/inside/link.js';
import { linesIn, picksOf, unpicked, type DeclaredTest } from '../steered/inside/picks.js';
import { offerPersonas } from '../steered/inside/personas.js';
import { claim, noteOnly, tellStarted, type HeldClaim } from '../steered/inside/worker.js';
import { claimKeyOf } from '../steered/protocol.js';
import { followJasmineScopes } from './jasmine-scopes.js';
import { followScopes } from './scopes.js';

type CircusTest = DeclaredTest & { entry: Circus.TestEntry };

// eslint-disable-next-line @typescript-eslint/no-require-imports -- The sandbox serves this name itself.
const api = require('@jest/globals') as typeof globals;
const { afterEach, beforeAll, beforeEach, expect, jest } = api;

const worker = Number(process.env.JEST_WORKER_ID ?? 1) - 1;
const path = expect.getState().testPath ?? '';
const held = new Map<string, HeldClaim>();

function currentName(): string {
  const { currentConcurrentTestName, currentTestName = '' } = expect.getState();
  return currentConcurrentTestName?.() ?? currentTestName;
}

const { retry } = runnerSettings();
if (retry) jest.retryTimes(retry, { logErrorsBeforeRetry: true });
offerPersonas(() => held.get(currentName())?.personas);

const told = tellStarted(path, worker);
beforeAll(() => told, noTimeLimitMs);

beforeEach(async () => {
  const name = currentName();
  held.set(name, await claim(claimKeyOf(path, [name]), name));
}, noTimeLimitMs);

const release = (): void => {
  held.get(currentName())?.release();
  held.delete(currentName());
};
afterEach(release);

// Jest has no API for the order of hooks, nor for whether a file has a `.only`. Its state has both.
const key = Object.getOwnPropertySymbols(globalThis).find(
  ({ description }) => description === 'JEST_STATE_SYMBOL',
);
const state = (key && Reflect.get(globalThis, key)) as Circus.State | undefined;

// A hook would miss a `.only` whose own test a filter leaves out, since then no hook runs.
if (state) {
  if (typeof state.hasFocusedTests !== 'boolean')
    throw new Error('assure cannot tell whether a file has a .only under this version of Jest.');
  let hasOnly = false;
  Object.defineProperty(state, 'hasFocusedTests', {
    get: () => hasOnly,
    set(value: boolean) {
      if (value && !hasOnly) noteOnly(path);
      hasOnly = value;
    },
  });
} else {
  // Jasmine, the default of Jest 26, keeps its state to itself.
  const { it, describe } = globalThis as unknown as typeof globals;
  const focusing = [
    [it, 'only'],
    [describe, 'only'],
    [globalThis, 'fit'],
    [globalThis, 'fdescribe'],
  ] as const;
  for (const [owner, name] of focusing)
    if (owner) beforeEachCall(owner, name, () => noteOnly(path));
}

function testsIn(block: Circus.DescribeBlock, outer: string[] = []): CircusTest[] {
  return block.children.flatMap((child) => {
    const titles = [...outer, child.name];
    if (child.type === 'describeBlock') return testsIn(child, titles);
    const { stack } = Object(child.asyncError) as Partial<Error>;
    return { entry: child, titles, lines: picksOf(path)?.lines ? linesIn(stack, path) : [] };
  });
}

/** Skips those tests, and each block that has no other, so that its hooks do not run. True if that is all. */
function skip(block: Circus.DescribeBlock, tests: Set<Circus.TestEntry>): boolean {
  const skipped = block.children.filter((child) =>
    child.type === 'test' ? tests.has(child) : skip(child, tests),
  );
  for (const child of skipped) child.mode = 'skip';
  return skipped.length === block.children.length;
}

if (state && picksOf(path)) {
  beforeAll(() => {
    const root = state.rootDescribeBlock;
    const entries = unpicked(path, testsIn(root)).map(({ entry }) => entry);
    // Some versions have started the concurrent tests by now.
    skip(root, new Set(entries.filter(({ concurrent }) => !concurrent)));
  });
}

if (runnerSettings().scopes) {
  if (state) followScopes(api, state, path);
  else followJasmineScopes(path);
}

// Hooks run in the order written, and locks must be given back after the user's own.
beforeAll(() => {
  state?.rootDescribeBlock.hooks.sort(
    (a, b) => Number(a.fn === release) - Number(b.fn === release),
  );
});
