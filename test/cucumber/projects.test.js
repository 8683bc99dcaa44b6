// Existing projects, of every shape, run unchanged.
import { describe, expect, test } from 'vitest';
import { cucumberProject, feature, since, steps, stepsWith, testsOf } from '../support/cucumber.js';
import { bin, project, statuses } from '../support/project.js';
import { shared } from '../support/scope.js';

const one = ['test', '--workers', '1'];
const packages = ['@cucumber/cucumber', 'tsx', 'ts-node', 'typescript'];

const noteParameters = `Given('it notes its parameters', function () {
  require('node:fs').appendFileSync('../notes.log', JSON.stringify(this.parameters) + '\\n');
});`;
const commonJs = `const { Given } = require('@cucumber/cucumber');\n${noteParameters}`;

/** A monorepo with a suite for each package, from `{ name: files }`. */
function monorepo(members, suiteOf = () => ({})) {
  const suites = Object.keys(members).map((name) => [
    name,
    { runner: 'cucumber', cwd: `packages/${name}`, ...suiteOf(name) },
  ]);
  const files = Object.entries(members).flatMap(([name, own]) =>
    Object.entries(own).map(([file, content]) => [`packages/${name}/${file}`, content]),
  );
  const config = { suites: Object.fromEntries(suites) };
  return project({ '.assurerc.json': config, ...Object.fromEntries(files) }, { packages });
}

describe('every config file format, with its profiles, in the packages of a monorepo', () => {
  const profiles = (from) => ({
    default: { tags: '@never' },
    ci: { paths: ['specs/*.feature'], require: ['glue/*.cjs'], worldParameters: { from } },
  });
  const json = (from) => JSON.stringify(profiles(from));
  const yaml = (from) =>
    `ci:\n  paths: [specs]\n  require: [glue/*.cjs]\n  worldParameters:\n    from: ${from}\n`;
  const configs = {
    js: { 'cucumber.js': `module.exports = ${json('js')};` },
    esm: {
      'package.json': { type: 'module' },
      'cucumber.js': `export default {};\nexport const ci = ${json('esm')}.ci;`,
    },
    cjs: {
      'cucumber.cjs': `exports.ci = \`specs -r glue/a.cjs --world-parameters '{"from":"cjs"}'\`;`,
    },
    mjs: { 'cucumber.mjs': `export default async () => (${json('mjs')});` },
    json: { 'cucumber.json': json('json') },
    yaml: { 'cucumber.yaml': yaml('yaml') },
    yml: { 'config/other.yml': yaml('yml') },
  };
  const common = {
    'specs/a.feature': feature({ a: 'it notes its parameters' }),
    'glue/a.cjs': commonJs,
  };
  const names = Object.keys(configs);
  const run = shared(async () => {
    const app = monorepo(
      Object.fromEntries(
        Object.entries(configs).map(([name, own]) => [name, { ...common, ...own }]),
      ),
      (name) => ({ profile: 'ci', args: name === 'yml' ? ['--config', 'config/other.yml'] : [] }),
    );
    const { code, result, stderr } = await app.json(one);
    return { code, stderr, tests: testsOf(result), notes: app.lines('packages/notes.log') };
  });

  test.for(names)('%s gives its paths and parameters', async (name) => {
    const { tests, notes } = await run();
    const at = names.indexOf(name);
    expect({ id: tests[at]?.id, parameters: notes[at] }).toEqual({
      id: `packages/${name}/specs/a.feature:4`,
      parameters: JSON.stringify({ from: name }),
    });
  });

  test('each runs once, and all pass', async () => {
    const { code, stderr, tests, notes } = await run();
    expect({ code, tests: tests.length, notes: notes.length }, stderr).toEqual({
      code: 0,
      tests: names.length,
      notes: names.length,
    });
  });
});

test('a package runs from its own folder, with profiles, CUCUMBER_OPTS and arguments', async () => {
  const app = project(
    {
      'package.json': { workspaces: ['packages/*'] },
      'packages/web/package.json': {},
      'packages/web/cucumber.json': {
        a: { worldParameters: { a: 'profile', opts: 'profile' } },
        b: { tags: 'not @wip', worldParameters: { b: 'profile' } },
      },
      'packages/web/features/steps.js': commonJs,
      'packages/web/features/a.feature': feature({
        chosen: 'it notes its parameters',
        '@wip by profile': 'it is undefined',
        '@slow by variable': 'it is undefined',
        '@manual by argument': 'it is undefined',
      }),
    },
    { packages },
  );
  const args = ['-p', 'b', '-t', 'not @manual', '--world-parameters', '{"args":"a b"}'];
  const { result } = await app.json([...one, '--profile', 'a', '--', ...args], {
    cwd: 'packages/web',
    env: { CUCUMBER_OPTS: `--tags "not @slow" --world-parameters '{"opts":"c d","args":1}'` },
  });
  expect(testsOf(result)).toMatchObject([{ id: 'features/a.feature:4', status: 'passed' }]);
  expect(JSON.parse(app.read('packages/notes.log'))).toEqual({
    a: 'profile',
    b: 'profile',
    opts: 'c d',
    args: 'a b',
  });
});

// Node cannot strip an enum, so these pass only through a real compiler.
const typeScript = (config, type = 'commonjs', more = {}) => ({
  'package.json': { type },
  'tsconfig.json': {
    compilerOptions: { module: 'nodenext', target: 'es2022', rootDir: '.' },
    'ts-node': { transpileOnly: true },
  },
  [config.file ?? 'cucumber.json']: config.text ?? { default: config },
  'features/a.feature': feature({ a: 'it is typed' }),
  'features/steps.ts': `import { Given } from '@cucumber/cucumber';
    enum Kind { Typed = 'it is typed' }
    Given(Kind.Typed as string, (): void => {});`,
  ...more,
});
const ts = ['features/*.ts'];
const registerTsx = `import { register } from 'tsx/esm/api';\nregister();`;

describe('TypeScript through requireModule, import, loader or the config file itself', () => {
  const members = {
    'tsx-require': typeScript({ requireModule: ['tsx/cjs'], require: ts }),
    'tsx-import': typeScript({ import: ['./tsx.js', ...ts] }, 'module', { 'tsx.js': registerTsx }),
    'tsx-config': typeScript(
      { file: 'cucumber.js', text: `${registerTsx}\nexport default { import: ['${ts}'] };` },
      'module',
    ),
    'ts-node-require': typeScript({ requireModule: ['ts-node/register'], require: ts }),
    'ts-node-loader': typeScript({ loader: ['ts-node/esm'], import: ts }, 'module'),
  };
  const run = shared(() => monorepo(members).json(one));

  test.for(Object.keys(members))('%s passes', async (name) => {
    const { result, stderr } = await run();
    expect(statuses(result.suites)[name], stderr).toBe('passed');
  });
});

test.for([
  ['NODE_OPTIONS', [], { NODE_OPTIONS: '--import tsx' }],
  ["Node's flags", ['--import', 'tsx'], {}],
])('TypeScript through %s, with a formatter', async ([, flags, env]) => {
  const config = { import: ts, format: ['junit:out.xml'] };
  const app = project(typeScript(config, 'module'), { packages });
  const { code, output } = await app.spawn(process.execPath, [...flags, bin, ...one], { env }).done;
  expect(code, output).toBe(0);
  expect(app.read('out.xml')).toMatch(/tests="1".* failures="0"/);
});

describe('features in any encoding, and in folders with any name', () => {
  const text = (name) => feature({ [`${name} é`]: 'it passes' });
  const folders = ['a b', `it's "so"`, '$HOME', '[id] (1) {x,y}', 'été'];
  const awkward = () =>
    cucumberProject(
      {
        'features/bom.feature': `\uFEFF${text('bom')}`,
        'features/crlf.feature': text('crlf').replaceAll('\n', '\r\n'),
        'features/le.feature': Buffer.from(`\uFEFF${text('le')}`, 'utf16le'),
        'features/be.feature': Buffer.from(`\uFEFF${text('be')}`, 'utf16le').swap16(),
        ...Object.fromEntries(folders.map((name) => [`features/${name}/a.feature`, text(name)])),
      },
      { folder: `l'été de $USER` },
    );

  test('run and are reported', async () => {
    const app = awkward();
    const all = await app.json([...one, '--format', 'json:out.json']);
    const names = ['bom', 'crlf', 'le', 'be', ...folders].map((name) => `${name} é`);
    expect(statuses(testsOf(all.result))).toEqual(
      Object.fromEntries(names.map((name) => [name, 'passed'])),
    );
    const reported = JSON.parse(app.read('out.json')).map(({ elements }) => elements[0].name);
    expect(reported.sort()).toEqual(names.sort());
  });

  test('can be selected by path', async () => {
    const app = awkward();
    app.write({ 'more/[id] v1.2/a.feature': text('outside') });
    const paths = [...folders.map((name) => `features/${name}/a.feature:4`), 'more/[id] v1.2'];
    const some = await app.json([...one, ...paths]);
    expect({ code: some.code, testCount: testsOf(some.result).length }, some.stderr).toEqual({
      code: 0,
      testCount: folders.length + 1,
    });
  });
});

test('fake timers, a patched fs and another working folder, all left on', async () => {
  const app = project(
    {
      'cucumber.json': {
        default: { format: ['json:out.json'], formatOptions: { snippetSyntax: './syntax.cjs' } },
      },
      'syntax.cjs': `module.exports = class { build() { return 'my snippet'; } };`,
      'features/steps.cjs': `
        const assert = require('node:assert');
        const fs = require('node:fs');
        const { AfterAll, Given } = require('@cucumber/cucumber');
        const never = () => {};
        const [open, later] = [fs.open, setTimeout];
        fs.open = (...args) => later(open, 100, ...args);
        for (const name of ['setTimeout', 'setInterval', 'setImmediate', 'queueMicrotask'])
          globalThis[name] = never;
        process.nextTick = process.exit = never;
        Date.now = performance.now = () => 0;
        const { writeSync } = fs;
        process.chdir('features');
        Given('the disk is gone', () => {
          assert.ok(fs.existsSync('../out.json'), 'the report is open');
          const gone = () => { throw new Error('no disk'); };
          for (const owner of [fs, fs.promises])
            for (const name of Object.keys(owner).filter((name) => /^[a-z]/.test(name)))
              if (typeof owner[name] === 'function') Reflect.set(owner, name, gone);
        });
        Given('all is still fake', async () => {
          assert.equal(process.nextTick, never);
          assert.throws(() => fs.readFileSync('steps.cjs'), /no disk/);
        });
        Given('it hangs', { timeout: 20 }, () => new Promise(never));
        AfterAll(() => { writeSync(1, 'tidied\\n'); });`,
      'features/a.feature': feature({
        first: 'the disk is gone',
        second: 'all is still fake',
        hangs: 'it hangs',
        missing: 'it is undefined',
        last: 'all is still fake',
      }),
      '.assurerc.json': { suites: { features: { runner: 'cucumber', timeout: '20s' } } },
    },
    { packages },
  );
  const { result, stderr } = await app.json(one);
  expect(result.suites[0].errors).toEqual([]);
  expect(testsOf(result), stderr).toMatchObject([
    { status: 'passed' },
    { status: 'passed' },
    { status: 'failed', message: expect.stringContaining('function timed out') },
    { status: 'failed', snippets: ['my snippet'] },
    { status: 'passed' },
  ]);
  expect(stderr).toContain('tidied');
  expect(JSON.parse(app.read('out.json'))[0].elements).toHaveLength(5);
});

test('all workers get the same world parameters from code, and what BeforeAll adds', async () => {
  const app = cucumberProject({
    'cucumber.cjs': `exports.default = { parallel: 2, worldParameters: { run: Math.random() } };`,
    ...stepsWith(`
      c.BeforeAll(function () { this.parameters.token = 'from BeforeAll'; });
      c.AfterAll(function () { appendFileSync('notes.log', this.parameters.run + '\\n'); });
      Given('it has the token', function () { assert.equal(this.parameters.token, 'from BeforeAll'); });
      Given('both have begun', async () => {
        writeFileSync('begun-' + process.env.ASSURE_WORKER, '');
        while (!existsSync('begun-0') || !existsSync('begun-1')) await new Promise((go) => setTimeout(go, 5));
      });`),
    'features/a.feature': feature({
      a: ['it has the token', 'both have begun'],
      b: ['it has the token', 'both have begun'],
    }),
  });
  expect((await app.run(['test'])).code).toBe(0);
  const [first, second] = app.lines('notes.log');
  expect({ first, second }).toEqual({ first: expect.stringMatching(/^0\.\d+/), second: first });
});

test.runIf(since(12, 5))(
  'plugins filter, order and hear the one run; `shard` splits it',
  async () => {
    const app = cucumberProject({
      'cucumber.json': {
        default: { plugin: ['./plugin.mjs'], pluginOptions: { mine: { drop: 'c' } }, shard: '1/2' },
      },
      'plugin.mjs': `import { appendFileSync } from 'node:fs';
      export default { type: 'plugin', optionsKey: 'mine', coordinator({ on, transform, options }) {
        transform('pickles:filter', (all) => all.filter(({ pickle }) => pickle.name !== options.drop));
        transform('pickles:order', (all) => all.toReversed());
        on('message', ({ testCaseFinished }) => testCaseFinished && appendFileSync('heard.log', 'case\\n'));
        return () => appendFileSync('heard.log', 'cleanup\\n');
      } };`,
      'features/steps.mjs': `${steps}Given('it dawdles', () => new Promise((go) => setTimeout(go, 50)));`,
      'features/a.feature': feature({
        a: 'it dawdles',
        ...Object.fromEntries([...'bcde'].map((name) => [name, 'it passes'])),
      }),
    });
    // The second run knows that `a` is the longest, and still keeps the plugin's order.
    const [first, second] = [await app.run(one), await app.run(one)];
    expect({ first: first.code, second: second.code }).toEqual({ first: 0, second: 0 });
    expect(app.lines('ran.log')).toEqual(['e', 'a', 'e', 'a']);
    expect(app.lines('heard.log').slice(3)).toEqual(['case', 'case', 'cleanup']);
  },
);

test.runIf(since(13, 2))('coordinator hooks run once, around those of the workers', async () => {
  const app = cucumberProject({
    ...stepsWith(`
      const note = (line) => appendFileSync('hooks.log', line + '\\n');
      const on = 'COORDINATOR'; // cucumber-js's ES module entry has no HookTarget.
      c.BeforeAll({ on }, function () { note('open'); this.parameters.ports = new Map([['api', 1n]]); });
      c.BeforeAll(() => note('worker'));
      c.AfterAll(() => note('worker'));
      c.AfterAll({ on }, () => note('close'));
      Given('it knows the port', function () { assert.equal(this.parameters.ports.get('api'), 1n); });`),
    'features/a.feature': feature({ a: 'it knows the port', b: 'it knows the port' }),
  });
  const { code, output } = await app.run(['test', '--workers', '2']);
  expect(code, output).toBe(0);
  expect(app.lines('hooks.log').join(' ')).toMatch(/^open( worker worker){1,2} close$/);
});
