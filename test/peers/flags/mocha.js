import { green, mixed, only, red } from '../../runners/command-lines.js';
import { noting, specs, waits } from './parts.js';

const runsNothing = { passes: true, ours: ['--allow-empty'] };

export const rows = [
  {
    args: '--config other.json --package other/package.json --recursive --extension check --ui tdd --require ./first.js --reporter json --reporter-option output=all.json',
    passes: true,
    files: {
      ...specs(['a/a.check', 'a/deep/b.check', 'a/c.js', 'b/d.check'], 'const it = test;'),
      'other.json': { spec: 'a' },
      'other/package.json': { mocha: { spec: 'b' } },
      'first.js': noting(`'first'`),
    },
  },
  {
    args: '--check-leaks --global leak --delay',
    passes: true,
    tests: {
      a: `setTimeout(() => { it('late', () => { note('late'); globalThis.leak = 1; }); globalThis.run?.(); }, 20);`,
    },
  },
  {
    args: '--async-only --timeout 500 --fail-hook-affected-tests',
    passes: false,
    tests: {
      a: `it('is not async', () => {}); it('is slow', async () => { ${waits(1000)} });
        describe('hooked', () => { before(async () => { ${red} }); it('affected', async () => {}); });`,
    },
  },
  {
    args: '--allow-uncaught',
    passes: false,
    tests: { a: `it('a', (done) => setTimeout(() => { ${red} }));`, till: green.till },
  },
  { args: '--forbid-only', passes: false, tests: only },
  { args: '--fail-zero --grep nothing', passes: false, ours: ['--allow-empty'] },
  { args: '--dry-run', passes: true, isStricter: true },
  { args: '--pass-on-failing-test-suite', passes: true, isStricter: true, tests: mixed },
  { args: '--list-interfaces', prints: /qunit/, ...runsNothing },
  { args: '--list-reporters', ...runsNothing },
];

export const leftOut = {
  'It changes only what is printed': `--help --version --color --no-colors --diff --full-trace
    --inline-diffs --slow`,
  'It is for a run that never ends, which assure hands to Mocha': `--watch --watch-files --watch-ignore`,
  'It chooses among the exit codes of a failure, where assure has its own': '--posix-exit-codes',
};
