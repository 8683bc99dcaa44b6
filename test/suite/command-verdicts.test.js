import { describe, expect, test } from 'vitest';
import {
  asGlob,
  asRegExp,
  foundNoTests,
  traitsOf,
} from '../../src/runners/command/known-runners.ts';
import { project, statuses } from '../support/project.js';
import { shared, testFields } from '../support/scope.js';

const bySuite = ({ suites }, view) =>
  Object.fromEntries(suites.map((one) => [one.name, view(one)]));

describe('what a command tells of its runner', () => {
  test.for([
    ['node {files}', { oneFile: true }],
    ['cd x && A=1 npx tsx --import ./setup.ts "{files}"', { oneFile: true }],
    ['/usr/bin/python3.11 -W error {files}', { oneFile: true }],
    ['bash -eo pipefail {files}', { oneFile: true }],
    ['bundle exec ruby -I test {files}', { oneFile: true }],
    ['deno run -A {files}', { oneFile: true }],
    ['node run.js {files}', { oneFile: false }],
    [`sh -c 'run "$@"' sh {files}`, { oneFile: false }],
    ['python3 -m pytest {files}', { oneFile: false, loadsEveryFile: true, filtered: false }],
    ['pytest -x -m "not slow" {files}', { filtered: true, bails: true }],
    ['docker run -t -e A app mocha {files}', { filtered: false }],
    ['npx playwright test {files}', { takesRegExps: true }],
    ['node node_modules/jest/bin/jest.js {files}', { takesRegExps: true, oneFile: false }],
    ['jest --runTestsByPath {files}', { takesRegExps: false }],
    ['vitest run --shard={shard}/{shards}', { refusesEmptyParts: true }],
  ])('%s', ([command, traits]) => {
    expect(traitsOf(command, [], '.')).toMatchObject(traits);
  });

  test('a package script counts as what it runs', () => {
    const app = project({ 'package.json': { scripts: { e2e: 'playwright test' } } });
    expect(traitsOf('npm run -s e2e -- {files}', [], app.path('.')).takesRegExps).toBe(true);
  });

  test('a name as a regular expression matches itself', () => {
    const name = 'e2e/(shop)/[id]/$a+b{1}?.spec.ts';
    expect(name).toMatch(new RegExp(`^${asRegExp(name)}$`));
  });

  test("a name as one of Node's globs has no live bracket or brace", () => {
    expect(asGlob('[id]/+(x)/{a,b}*.js')).toBe('[[]id]/+[(]x)/?a,b?[*].js');
  });

  test.for([
    { why: 'says so', output: ['No tests found, exiting with code 1'], none: true },
    { why: 'could not load a file', output: ['SyntaxError: x', 'Error: No tests found'] },
    { why: 'was not what failed', output: ['No tests found, exiting with code 0'] },
    { why: 'has a command after it', output: ['No tests found'], after: '; lint' },
  ])('exit 1 from a runner that $why', ({ output, after = '', none = false }) => {
    expect(foundNoTests(1, output, traitsOf(`jest {files}${after}`, [], '.'))).toBe(none);
  });
});

describe('a file that did not run', () => {
  const run = shared(async () => {
    const reporter = '--test-reporter=junit --test-reporter-destination={junit}';
    const files = ['node/**/*.js'];
    const suites = {
      interpreter: { command: 'node {files}', files: ['plain/*'], workers: 1 },
      unknown: { command: 'node plain/a.js {files}', files: ['plain/*'], workers: 1 },
      reported: { command: `node --test ${reporter} {files}`, files, junit: 'r.xml' },
      unreported: { command: 'node --test {files}', files },
      none: { command: 'node --test', cwd: 'nothing' },
    };
    const tests = "const test = require('node:test');";
    const app = project({
      '.assurerc.json': { suites },
      'plain/a.js': '',
      'plain/b.js': 'process.exit(1)',
      'nothing/keep': '',
      'node/empty.js': '// test(soon)',
      'node/exits.js': `${tests} test('cli', () => process.exit(0));`,
      // A write's callback comes once what was written before it has gone out.
      'node/late.js': `${tests} test('first', () => {});
        test('cli', () => new Promise(() => setImmediate(() => process.stdout.write('', () => process.exit(0)))));`,
      'node/script.js': "require('node:assert').ok(true);",
      'node/[id]/a.js': `${tests} test('ok', () => {});`,
    });
    return (await app.json(['test'])).result;
  });

  const whole = { 'node/empty.js': 'failed', 'node/exits.js': 'failed', 'node/late.js': 'failed' };
  testFields('under %s', async () => bySuite(await run(), ({ tests }) => statuses(tests)), {
    interpreter: { 'plain/a.js': 'passed', 'plain/b.js': 'failed' },
    unknown: { 'the command for plain/a.js and 1 more file': 'passed' },
    reported: expect.objectContaining({
      'node/empty.js': 'failed',
      'node/exits.js': 'failed',
      'node/late.js': 'failed',
      'node/script.js': 'passed',
      ok: 'passed',
    }),
    unreported: { ...whole, 'node/script.js': 'passed', 'node/[id]/a.js': 'passed' },
    none: {},
  });

  test('a suite in which node:test finds nothing fails', async () => {
    expect((await run()).suites.at(-1)).toMatchObject({
      status: 'failed',
      errors: [expect.stringContaining('found no tests')],
    });
  });
});

/** Writes the report that is kept for its last argument, and exits with the code kept beside it. */
const replay = `const [report, ...rest] = process.argv.slice(2);
  const { code = 0, xml } = require('./replies.json')[rest.at(-1)];
  require('node:fs').writeFileSync(report, '<testsuites>' + xml + '</testsuites>');
  process.exit(code);`;
const replies = {
  'ran-1': { xml: '<testsuite><testcase name="ok"/></testsuite>' },
  'ran-2': { xml: '' },
  'none-1': { xml: '' },
  'none-2': { xml: '' },
  'skips-1': { xml: '<testsuite><testcase name="later"><skipped/></testcase></testsuite>' },
  'skips-2': { xml: '' },
  'py/a.py': { xml: '<testsuite name="pytest"><testcase classname="py.a" name="ok"/></testsuite>' },
  'py/b.py': {
    code: 5,
    xml: '<testsuite name="pytest"><testcase name="py.b"><skipped/></testcase></testsuite>',
  },
  'py/c.py': { code: 5, xml: '<testsuite name="pytest"/>' },
  'js/c.js': {
    xml: `<testsuite name="Root Suite"><testcase name="top"/></testsuite>
      <testsuite file="js/a.js"><testcase name="ok"/></testsuite><testsuite file="js/b.js"/>`,
  },
};
const parts = (name, workers = 2) => ({
  command: `node replay.cjs {junit} ${name}-{shard}`,
  junit: 'r.xml',
  workers,
});
const replaying = (config, files) =>
  project({ '.assurerc.json': config, 'replay.cjs': replay, 'replies.json': replies, ...files });

describe('a run that passes on its own', () => {
  const run = shared(async () => {
    const suite = (folder, workers, flags = '') => ({
      command: `node replay.cjs {junit} ${flags} {files}`,
      files: [folder],
      junit: 'r.xml',
      workers,
    });
    const suites = {
      emptyPart: parts('ran'),
      pytest: suite('py', 3),
      filtered: suite('py', 3, '--grep ok'),
      mocha: suite('js', 1),
    };
    const names = ['py/a.py', 'py/b.py', 'py/c.py', 'js/a.js', 'js/b.js', 'js/c.js'];
    const app = replaying({ suites }, Object.fromEntries(names.map((n) => [n, ''])));
    return app.json(['test', '--order', 'defined']);
  });
  const seen = ({ tests }) => Object.fromEntries(tests.map(({ id, status }) => [id, status]));

  test('passes, with no warning', async () => {
    expect(await run()).toMatchObject({ code: 0, result: { warnings: [] } });
  });

  testFields('the tests of %s', async () => bySuite((await run()).result, seen), {
    emptyPart: { 'emptyPart 1/2 > ok': 'passed' },
    pytest: { 'py/a.py > ok': 'passed', 'py/b.py > py.b': 'skipped', 'py/c.py': 'skipped' },
    filtered: { 'py/a.py > ok': 'passed', 'py/b.py > py.b': 'skipped' },
    mocha: { 'js/a.js > ok': 'passed', 'js/b.js': 'skipped', 'js/c.js > top': 'passed' },
  });
});

describe('a suite in which no test ran', () => {
  test.for([
    { does: 'skips', code: 1, says: /Every test was skipped/ },
    { does: 'skips', args: ['--allow-empty'], code: 0, says: /Passed: 1 skipped/ },
    { does: 'none', code: 1, says: /Its runner found no tests/ },
  ])('$does, $args: exit $code', async ({ does, args = [], code, says }) => {
    const app = replaying({ suites: { unit: parts(does) } });
    expect(await app.run(['test', ...args])).toMatchObject({
      code,
      output: expect.stringMatching(says),
    });
  });

  test.for([
    { does: 'ran', merge: 0 },
    { does: 'skips', merge: 1 },
    { does: 'skips', stored: 'warn', merge: 1 },
    { does: 'skips', args: ['--allow-empty'], merge: 0 },
  ])(
    'across shards, the merge decides: $does $stored $args',
    async ({ does, stored = 'fail', args = [], merge }) => {
      const app = replaying({ suites: { unit: parts(does, 1) } });
      const shard = async (part) =>
        (await app.run(['test', '--shard', part, '--results', 'out', ...args])).code;
      const shards = [await shard('1/2'), await shard('2/2')];
      // Release 0.2.0 wrote `warn` by default.
      for (const file of [1, 2].map((part) => `out/assure-shard-${part}-of-2.json`))
        app.write({
          [file]: app.read(file).replace('"ifAllSkipped":"fail"', `"ifAllSkipped":"${stored}"`),
        });
      expect({ shards, merge: (await app.run(['merge', 'out'])).code }).toEqual({
        shards: [0, 0],
        merge,
      });
    },
  );
});

test.for([{ command: 'node {files}' }, { runner: 'node' }])(
  'under %o, an entry of files that matches nothing after the gate is exit 2',
  async (how) => {
    const suites = { unit: { ...how, files: ['a.js', 'built.js', 'tset/*', '!old'] } };
    const built = { check: 'test -f built.js', fix: 'echo 0 > built.js' };
    const app = project({ '.assurerc.json': { suites, assurances: { built } }, 'a.js': '' });
    expect(await app.run(['test'])).toMatchObject({
      code: 2,
      output: expect.stringContaining('nothing matches "tset/*".'),
    });
  },
);

test('a name with brackets that exists is that name, in files', async () => {
  const files = ['app/(shop)/a.js', 'app/[id]/a.js', 'app/home/a.js', 'app/i/a.js'];
  const [shop, id, home] = files;
  const patterns = {
    inBraces: ['app/{home,(shop)}/*.js'],
    folders: ['app/(shop)', 'app/[id]'],
    below: ['**/[id]/*.js'],
    excluded: ['app', '!app/(shop)', '!app/i'],
    asClass: ['app/[h]ome/*.js'],
  };
  const suites = Object.fromEntries(
    Object.entries(patterns).map(([name, globs]) => [
      name,
      { command: 'node {files}', files: globs },
    ]),
  );
  const app = project({
    '.assurerc.json': { suites },
    ...Object.fromEntries(files.map((file) => [file, ''])),
  });
  const { plan } = (await app.json(['test', '--dry-run'])).result;
  expect(bySuite(plan, ({ tests }) => tests.map((one) => one.id))).toEqual({
    inBraces: [shop, home],
    folders: [shop, id],
    below: [id],
    excluded: [id, home],
    asClass: [home],
  });
});

describe('a command that exits 0 in the end', () => {
  const run = shared(async () => {
    const commands = {
      earlyLine: 'false\ntrue',
      earlyPipe: 'false | cat',
      negated: '! pgrepp x',
      substituted: 'echo $(lissst)',
      longAgo: 'echo $(lissst); seq 20000',
      byVariable: '! $TOOL',
      innerShell: `sh -c 'lissst; true'`,
      ownScript: 'sh slips.sh',
      askedFirst: 'if command -v lissst; then lissst; fi',
      printed: 'echo "sh: 1: lissst: not found"',
      tested: `node -e "require('child_process').spawnSync('lissst', { shell: true, stdio: 'inherit' })"`,
    };
    const suites = Object.fromEntries(
      Object.entries(commands).map(([name, command]) => [name, { command }]),
    );
    const app = project({
      '.assurerc.json': { suites, env: { TOOL: 'lissst' } },
      'slips.sh': '! lissst',
    });
    return (await app.json(['test'])).result;
  });
  const missing = expect.stringMatching(/could not find "(pgrepp|lissst)".*command -v/);
  const exited = expect.stringContaining('exited with code 1');

  testFields(
    '%s',
    async () => bySuite(await run(), ({ tests: [one] }) => one.message ?? one.status),
    {
      earlyLine: exited,
      earlyPipe: exited,
      negated: missing,
      substituted: missing,
      longAgo: missing,
      byVariable: missing,
      innerShell: missing,
      ownScript: missing,
      askedFirst: 'passed',
      printed: 'passed',
      tested: 'passed',
    },
  );
});

describe('beside Cucumber', () => {
  const mixed = (more) =>
    project(
      {
        '.assurerc.json': {
          suites: { features: { runner: 'cucumber' }, unit: { command: 'exit 1' } },
        },
        'features/a.feature': '@smoke\nFeature: a\n  Scenario: a\n    Given a step\n',
        'features/steps.cjs': "require('@cucumber/cucumber').Given('a step', () => {});",
        ...more,
      },
      { packages: ['@cucumber/cucumber'] },
    );

  test.for([
    { args: ['--tags', '@smoke'], why: 'the tests of a command suite have no tags' },
    { args: ['--name', 'a'], why: '--name cannot select the tests of a command suite' },
    { args: ['features'], why: 'the selection matches none of its tests' },
  ])('$args says which suite it left out', async ({ args, why }) => {
    expect(await mixed().run(['test', ...args])).toMatchObject({
      code: 0,
      output: expect.stringContaining(`Suite "unit" was not run, because ${why}.`),
    });
  });

  test.for([[[]], [['--suite', 'unit']]])(
    "--tags 'not @slow' runs a command suite: %j",
    async ([more]) => {
      const { code, result } = await mixed().json(['test', '--tags', 'not @slow', ...more]);
      expect({ code, unit: statuses(result.suites).unit }).toEqual({ code: 1, unit: 'failed' });
    },
  );

  test.for([
    { has: 'files', unit: { command: 'node ran.cjs {files}', files: ['features/*.feature'] } },
    { has: 'a known runner', unit: { command: 'node ran.cjs cucumber' } },
  ])('a command suite with $has never runs a test that --tags leaves out', async ({ unit }) => {
    const app = mixed({
      '.assurerc.json': { suites: { unit } },
      'ran.cjs': "require('node:fs').writeFileSync('ran', '')",
    });
    const { code, output } = await app.run(['test', '--tags', 'not @smoke']);
    expect({ code, output, ran: app.exists('ran') }).toEqual({
      code: 2,
      output: expect.stringContaining('features/a.feature has @smoke'),
      ran: false,
    });
  });

  test('a path does not bring back a file that --tags leaves out', async () => {
    const suites = {
      features: { runner: 'cucumber' },
      unit: { command: 'node {files}', files: ['a.js'] },
    };
    const app = mixed({ '.assurerc.json': { suites }, 'a.js': '' });
    const { result } = await app.json(['test', 'features', 'a.js', '--tags', '@smoke']);
    expect(statuses(result.suites)).toEqual({ features: 'passed' });
  });

  test('a dry run left in its config fails', async () => {
    const app = mixed({ 'cucumber.json': { default: { dryRun: true } } });
    expect(await app.run(['test', '--suite', 'features'])).toMatchObject({
      code: 1,
      output: expect.stringContaining('Every test was skipped'),
    });
  });
});
