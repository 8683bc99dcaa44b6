import { green, mixed } from '../../runners/command-lines.js';
import { five, noting, waits } from './parts.js';

export const helpOnly = /test/;

const coverage = `--experimental-test-coverage --test-coverage-include=src/** --test-coverage-exclude=**/sub.js`;
const halfCovered = {
  tests: { a: `it('a', () => { LOAD(add.js)(1); LOAD(sub.js); });` },
  files: {
    'src/add.js': `module.exports = (a) => {\n  if (a) return 1;\n  return [].map(() => 2);\n};\nexports.other = () => {};`,
  },
};
const sharing = `it('shares', () => note((globalThis.files = (globalThis.files ?? 0) + 1)));`;

/** `since` is the first version of Node that has the row's flags. */
export const rows = [
  {
    args: '--experimental-test-module-mocks --test-reporter=tap --test-reporter-destination=all.tap',
    passes: true,
    tests: { a: `it('mocks', (t) => note(typeof t.mock.module));` },
  },
  {
    args: '--test-timeout=3000',
    passes: false,
    tests: { a: `it('is slow', async () => { ${waits(4000)} });` },
  },
  {
    args: '--test-skip-pattern=pays --test-update-snapshots',
    since: 22,
    passes: true,
    tests: { till: green.till, a: `it('a', (t) => t.assert.snapshot(1));` },
  },
  ...['lines', 'branches', 'functions'].map((kind) => ({
    args: `${coverage} --test-coverage-${kind}=100 --test-reporter=spec --test-reporter-destination=stdout`,
    since: 22,
    passes: false,
    prints: /^(?![^]*(sub|a\.test)\.js +\|)[^]*add\.js +\|/,
    ...halfCovered,
  })),
  {
    args: '--experimental-test-isolation=none',
    since: 22,
    passes: true,
    tests: { a: sharing, b: sharing },
  },
  {
    args: '--test-global-setup=./up.cjs --test-randomize --test-random-seed=7',
    since: 24,
    passes: true,
    isOrdered: true,
    tests: five,
    files: {
      'up.cjs': `exports.globalSetup = () => { ${noting(`'up'`)} }; exports.globalTeardown = () => { ${noting(`'down'`)} };`,
    },
  },
  {
    args: '--test-rerun-failures=state.json',
    runsFirst: '--test-rerun-failures=state.json',
    since: 24,
    passes: false,
    tests: mixed,
  },
];

export const leftOut = { 'Every row has it': '--test' };
