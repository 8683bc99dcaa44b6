import { green, mixed, only } from '../../runners/command-lines.js';
import { five, history, noting, specs, waits } from './parts.js';

const lead = `const it = require('@playwright/test').test;`;
const runsNothing = { passes: true, ours: ['--allow-empty'] };
const snapshot = {
  tests: { a: `it('a', () => test.expect('new').toMatchSnapshot('a.txt'));` },
  files: { 'tests/a.txt': 'old' },
  more: `snapshotPathTemplate: 'tests/{arg}{ext}'`,
};
const reporter = (name) => `module.exports = class { onEnd() { ${noting(`'${name}'`)} } };`;

export const rows = [
  {
    args: '--config other.config.js --grep runs --test-list wanted.txt --test-list-invert unwanted.txt --tsconfig paths.json --reporter list,./one.js --add-reporter ./two.js',
    passes: true,
    files: {
      ...specs(['e2e/a.spec.js', 'e2e/b.spec.js', 'e2e/c.spec.js'], `${lead} require('@add');`),
      'e2e/d.spec.js': `${lead} it('other', () => { ${noting(`'other'`)} });`,
      'other.config.js': `module.exports = { testDir: 'e2e' };`,
      'wanted.txt': 'a.spec.js\nb.spec.js\nd.spec.js\n',
      'unwanted.txt': 'b.spec.js\n',
      'paths.json': {
        compilerOptions: { allowJs: true, baseUrl: '.', paths: { '@add': ['src/add.js'] } },
      },
      'one.js': reporter('one'),
      'two.js': reporter('two'),
    },
  },
  {
    args: '--browser=firefox --headed --trace=on --output=left --workers=3 --timeout=12345 --global-timeout=54321 --update-source-method=overwrite',
    passes: true,
    tests: {
      a: `it('a', ({ browserName, headless }, { config, timeout }) => note([browserName, headless, timeout, config.workers, config.globalTimeout, config.updateSourceMethod]));`,
    },
  },
  {
    args: '--timeout=500 --max-failures=2 --workers=1',
    passes: false,
    tests: { a: `it('is slow', async () => { ${waits(5000)} });`, ...mixed },
  },
  {
    args: '--global-timeout=4000',
    passes: false,
    tests: { a: `it('is slow', async () => { ${waits(30_000)} });` },
  },
  { args: '-x --workers=1', passes: false, tests: mixed },
  { args: '--forbid-only', passes: false, tests: only },
  { args: '--shuffle=7 --fully-parallel --workers=1', passes: true, tests: five, isOrdered: true },
  { args: '--update-snapshots', passes: true, ...snapshot },
  { args: '--ignore-snapshots', passes: true, ...snapshot },
  {
    args: '--last-failed --last-failed-file=last.json',
    runsFirst: '--last-failed-file=last.json',
    passes: false,
    tests: mixed,
  },
  { args: '--only-changed', passes: true, ...history },
  { args: '--pass-with-no-tests nothing', ...runsNothing },
  { args: '--list', prints: /refunds/, tests: green, ...runsNothing },
];

export const leftOut = {
  'It changes only what is printed': '--help --quiet',
  'It waits for a person': '--debug --ui --ui-host --ui-port',
  'It calls a language model': '--run-agents',
};
