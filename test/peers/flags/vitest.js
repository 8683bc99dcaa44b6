import { green, mixed, red, wobbly } from '../../runners/command-lines.js';
import { five, history, noting, overlapping, specs, waits } from './parts.js';

export const helpArgs = ['--expand-help'];

const api = `import { afterAll, beforeAll, expect } from 'vitest';`;
const lead = `import { createRequire } from 'node:module'; const require = createRequire(import.meta.url);`;
const runsNothing = { passes: true, ours: ['--allow-empty'] };
const thresholds = ['lines', 'functions', 'branches', 'statements'];
const types = {
  packages: ['typescript'],
  files: {
    'types.json': {
      compilerOptions: { types: [], lib: ['es5'], skipLibCheck: true },
      include: ['tests/*.ts', 'src/*'],
    },
    'src/wrong.ts': `export const wrong: number = 'text';`,
    'tests/a.test-d.ts': `declare const test: any; test('has types', () => {}); export {};`,
  },
};

export const rows = [
  {
    args: '--root inner --config other.mjs --configLoader native --dir inner/wanted --globals --mode staging --environment ./own.mjs --execArgv=--expose-gc --testNamePattern runs',
    passes: true,
    files: {
      ...specs(['inner/wanted/a.test.js', 'inner/b.test.js'], lead),
      'inner/wanted/c.test.js': `${lead} it('runs', () => { ${noting('[import.meta.env.MODE, globalThis.own, typeof gc]')} }); it('other', () => { ${red} });`,
      'inner/other.mjs': `${lead} ${noting('typeof __dirname')} export default {};`,
      'inner/own.mjs': `export default { name: 'own', viteEnvironment: 'ssr', setup(global) { global.own = 'own'; return { teardown() {} }; } };`,
    },
  },
  {
    args: '--coverage.enabled --coverage.provider=v8 --coverage.include={src,more}/*.js --coverage.exclude=**/sub.js --coverage.reportsDirectory=covered --coverage.reporter=json-summary --coverage.reporter=lcovonly --coverage.clean=false --coverage.reportOnFailure',
    passes: false,
    tests: { ...green, mixed: mixed.cart },
    edit: ['vitest.config.mjs', '"reportOnFailure":true,', ''],
    files: { 'more/unused.js': 'export const unused = () => 1;', 'covered/kept.txt': 'kept' },
  },
  {
    args: `--coverage --coverage.thresholds.perFile ${thresholds.map((kind) => `--coverage.thresholds.${kind}=40`).join(' ')}`,
    passes: false,
    files: { 'src/sub.js': 'export default (a) => (a ? 1 : 2);' },
    prints: new RegExp(thresholds.map((kind) => `(?=[^]*Coverage for ${kind}.*sub)`).join('')),
  },
  { args: '--coverage --coverage.thresholds.100', passes: false },
  {
    args: '--coverage --coverage.thresholds.autoUpdate=true',
    passes: true,
    edit: ['vitest.config.mjs', '"thresholds":{}', '"thresholds":{ functions: 1 }'],
  },
  { args: '--coverage --coverage.changed=HEAD', passes: true, ...history },
  {
    args: '--coverage --coverage.provider=custom --coverage.customProviderModule=./provider.mjs',
    passes: true,
    files: {
      'provider.mjs': `${lead} import v8 from '@vitest/coverage-v8'; export default { ...v8, getProvider() { ${noting(`'provider'`)} return v8.getProvider(); } };`,
    },
  },
  {
    args: '--root inner --globals --coverage --coverage.reporter=json-summary --coverage.allowExternal --coverage.ignoreClassMethods=ignored --coverage.exclude=**/original.js --coverage.excludeAfterRemap',
    passes: true,
    files: {
      ...specs(['inner/a.test.js'], `${lead} import '../src/class.js'; import './built.js';`),
      'inner/vitest.config.mjs': 'export default {};',
      'inner/built.js': `export const built = 1;\n//# sourceMappingURL=built.js.map`,
      'inner/built.js.map': {
        version: 3,
        sources: ['original.js'],
        sourcesContent: ['export const built = 1;'],
        mappings: 'AAAA,aAAa,QAAQ',
      },
      'src/class.js': 'export class Cart { ignored() { return 1; } }',
    },
  },
  { args: '--changed', passes: true, ...history },
  {
    args: '--changed --experimental.vcsProvider=./changes.mjs',
    passes: true,
    files: {
      'changes.mjs': `export default { findChangedFiles: async ({ root }) => [root + '/src/add.js'] };`,
    },
  },
  {
    args: '--experimental.viteModuleRunner=false --experimental.nodeLoader=false',
    since: 22,
    passes: true,
    tests: { a: `it('a', () => note(typeof import.meta.env));` },
    files: { 'package.json': { type: 'module' } },
  },
  {
    args: '--update --attachmentsDir=attached --includeTaskLocation --reporter=json --outputFile=all.json',
    passes: true,
    tests: {
      a: `${api} it('a', async ({ annotate, task }) => { note(task.location?.line); await annotate('look', { path: 'package.json' }); expect(1).toMatchSnapshot(); expect(1).toMatchInlineSnapshot(\`2\`); });`,
    },
  },
  {
    args: '--sequence.shuffle --sequence.seed=7 --maxWorkers=1',
    passes: true,
    isOrdered: true,
    tests: five,
  },
  {
    args: '--sequence.shuffle.files --sequence.seed=7 --maxWorkers=1',
    passes: true,
    isOrdered: true,
    tests: Object.fromEntries([...'abcd'].map((id) => [id, `it('${id}', () => note('${id}'));`])),
  },
  {
    args: '--sequence.concurrent --maxConcurrency=2 --sequence.hooks=list --sequence.setupFiles=list',
    passes: true,
    isOrdered: true,
    more: `setupFiles: ['slow.js', 'quick.js']`,
    tests: {
      a: `${api} afterAll(() => note('one')); afterAll(() => note('two')); ${overlapping('it').replace('[1, 2]', '[1, 2, 3]').replace('note(', 'if (n < 3 || running > 1) note(')}`,
    },
    files: {
      'slow.js': `${lead} ${waits(200)} ${noting(`'slow'`)}`,
      'quick.js': `${lead} ${noting(`'quick'`)}`,
    },
  },
  {
    args: '--testTimeout=500 --hookTimeout=500 --expect.requireAssertions --expect.poll.timeout=200 --expect.poll.interval=5000 --retry.count=1 --retry.condition=red',
    passes: false,
    tests: {
      a: `${api} it('is slow', async () => { note('slow'); expect(1).toBe(1); ${waits(1000)} });
        it('asserts nothing', () => {});
        it('polls', { timeout: 60_000 }, () => expect.poll(() => note('polled')).toBe(1));
        describe('hooked', () => { beforeAll(async () => { ${waits(1000)} }); it('after it', () => expect(1).toBe(1)); });
        ${wobbly.a}`,
    },
  },
  { args: '--bail=1', passes: false, tests: { cart: mixed.cart } },
  {
    args: '--tagsFilter=quick --no-strictTags',
    passes: true,
    more: `tags: [{ name: 'quick' }]`,
    tests: {
      a: `it('a', { tags: ['quick'] }, () => note('a')); it('b', { tags: ['unknown'] }, () => note('b'));`,
    },
  },
  {
    args: '--project=two',
    passes: true,
    more: `projects: ['one', 'two'].map((name) => ({ extends: true, test: { name } }))`,
    tests: {
      a: `it('a', ({ task }) => note(task.file.projectName));`,
    },
  },
  {
    args: '--typecheck --typecheck.tsconfig=types.json --typecheck.ignoreSourceErrors',
    passes: true,
    ...types,
  },
  {
    args: '--typecheck.enabled --typecheck.only --typecheck.tsconfig=types.json',
    passes: false,
    ...types,
  },
  {
    args: '--typecheck --typecheck.allowJs --typecheck.tsconfig=types.json',
    passes: false,
    ...types,
    files: {
      ...types.files,
      'src/wrong.ts': '',
      'src/sub.js': '// @ts-check\nexport default (1).length;',
    },
  },
  {
    args: '--experimental.preParse',
    passes: true,
    tests: { a: `it.only('a', () => note('a'));`, till: green.till },
  },
  {
    args: '--experimental.importDurations.failOnDanger --experimental.importDurations.thresholds.danger=1',
    passes: false,
    files: { 'src/add.js': `${waits(50)} export default () => {};` },
  },
  {
    args: '--mergeReports=blobs',
    runsFirst: '--reporter=blob --outputFile=blobs/a.json',
    passes: false,
    tests: mixed,
  },
  { args: '--passWithNoTests nothing', ...runsNothing },
  { args: '--listTags', more: `tags: [{ name: 'quick' }]`, prints: /quick/, ...runsNothing },
  { args: '--clearCache', ...runsNothing },
];

export const leftOut = {
  'It changes only what is printed': `--help --silent --hideSkippedTests --logHeapUsage --detectAsyncLeaks
    --diff. --expandSnapshotDiff --disableConsoleIntercept --slowTestThreshold --printConsoleTrace --no-color
    --clearScreen --coverage.skipFull --coverage.watermarks. --experimental.importDurations.print
    --experimental.importDurations.limit --experimental.importDurations.thresholds.warn`,
  'It changes only how long a run takes': `--cache --vmMemoryLimit --teardownTimeout --retry.delay
    --coverage.processingConcurrency --experimental.fsModuleCache --typecheck.spawnTimeout`,
  'It is for a run that waits for a person': `--watch --ui --open --standalone --api. --inspect --inspectBrk
    --coverage.cleanOnRerun --coverage.htmlDir`,
  'It only heads a family of flags': `--sequence --expect --expect.poll --experimental
    --experimental.importDurations --experimental.importDurations.thresholds`,
  'Every row has it, as the word run': '--run',
  'It needs a package that this repository does not install':
    '--browser. --dom --typecheck.checker',
};
