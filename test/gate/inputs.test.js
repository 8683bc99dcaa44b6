import * as fs from 'node:fs';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { LastSuccess } from '../../src/fingerprint/last-success.ts';
import { FileHashes } from '../../src/fingerprint/file-hashes.ts';
import { Graph } from '../../src/model/graph.ts';
import { StateFolder } from '../../src/system/files/state-folder.ts';
import { Masker } from '../../src/system/logs/masker.ts';
import { project } from '../support/project.js';
import { shared, testFields } from '../support/scope.js';

describe('a task with inputs', () => {
  const run = shared(async () => {
    const app = project({
      '.assurerc.json': {
        tasks: {
          build: {
            run: 'test ! -e fails && mkdir -p dist && cp src/a.js dist && echo ID=7 >> $ASSURE_OUTPUT',
            inputs: ['src', '!src/**/*.md', '$FLAVOUR'],
            outputs: ['dist'],
          },
        },
        assurances: { provided: { needs: ['build'], check: 'test "$ID" = 7' } },
      },
      'src/a.js': '1',
    });
    const after = async (files, args = [], env = {}) => {
      app.write(files);
      const { code, result } = await app.json(args, { env });
      return code === 0 ? (result.tasks[0].cached ? 'skipped' : 'ran') : 'failed';
    };
    return {
      'at first': await after({}),
      'when the same text is saved, or an excluded file': await after({
        'src/a.js': '1',
        'src/doc/a.md': '',
      }),
      'with --force': await after({}, ['--force']),
      'when an input changes': await after({ 'src/a.js': '2' }),
      'when an output changes': await after({ 'dist/a.js': 'by hand' }),
      'when a variable changes': await after({}, [], { FLAVOUR: 'production' }),
      'when it fails': await after({ fails: '' }),
      'when the inputs of its last success return': await after({}, [], { FLAVOUR: 'production' }),
    };
  });
  testFields('%s', run, {
    'at first': 'ran',
    'when the same text is saved, or an excluded file': 'skipped',
    'with --force': 'ran',
    'when an input changes': 'ran',
    'when an output changes': 'ran',
    'when a variable changes': 'ran',
    'when it fails': 'failed',
    'when the inputs of its last success return': 'failed',
  });
});

test('a script gives its inputs and outputs in its header', async () => {
  const app = project({
    'tasks/build.sh': '# inputs: a, b\n# outputs: out\ncat a b > out\n',
    a: '1',
    b: '2',
  });
  await app.run(['run', 'build']);
  expect((await app.json(['run', 'build'])).result.tasks[0].cached).toBe(true);
});

test('an assurance with inputs is unmet until its fixer has run with them', async () => {
  const stack = { check: 'true', fix: 'echo up >> ups', inputs: ['Dockerfile'] };
  const app = project({ '.assurerc.json': { assurances: { stack } }, Dockerfile: '1' });
  const status = async () => (await app.json()).result.assurances[0].status;
  expect(await status()).toBe('fixed');
  expect(await status()).toBe('held');
  app.write({ Dockerfile: '2' });
  expect(await status()).toBe('fixed');
});

describe('a task is not up to date', () => {
  const isSkipped = async (app) =>
    (await app.json(['run', 'task'])).result.tasks[0].cached === true;

  test.for([
    ['npm run build', 'prebuild'],
    ['npm run build', 'postbuild'],
    ['node --run build', 'build'],
    ['run-s build', 'build'],
  ])('when it runs `%s`, and the script %s has changed', async ([command, script]) => {
    const task = { run: `true || ${command}`, inputs: ['a'] };
    const app = project({ '.assurerc.json': { tasks: { task } }, a: '' });
    app.write({ 'package.json': { scripts: { build: 'one', [script]: 'one' } } });
    await isSkipped(app);
    app.write({ 'package.json': { scripts: { build: 'one', [script]: 'two' } } });
    expect(await isSkipped(app)).toBe(false);
  });

  test('when an input that its outputs leave out has changed', async () => {
    const task = { run: 'touch gen/out', inputs: ['gen'], outputs: ['gen', '!gen/template'] };
    const app = project({ '.assurerc.json': { tasks: { task } }, 'gen/template': '1' });
    await isSkipped(app);
    expect(await isSkipped(app)).toBe(true);
    app.write({ 'gen/template': '2' });
    expect(await isSkipped(app)).toBe(false);
  });

  test('when the fixer of what it works on has run, though to no avail', async () => {
    const app = project({
      '.assurerc.json': {
        assurances: { db: { check: 'test -e up', fix: 'echo wiped' } },
        tasks: { task: { run: 'echo seeded', inputs: ['seed'], needs: ['db'] } },
      },
      seed: '',
      up: '',
    });
    await isSkipped(app);
    app.remove('up');
    await app.run();
    app.write({ up: '' });
    expect(await isSkipped(app)).toBe(false);
  });
});

// In one process, since edits must fall within one tick of the disk's clock.
test('no sequence of edits, also during a run, gives a stale skip', () => {
  const file = fc.constantFrom('a', 'b', 'in/a', 'in/b');
  const edit = fc.record({
    kind: fc.constantFrom('write', 'write and set the time back', 'remove', 'rename'),
    file,
    to: file,
    text: fc.constantFrom('x', 'y'),
  });
  const edits = fc.array(edit, { maxLength: 3 });
  const rounds = fc.array(
    fc.record({ before: edits, early: edits, late: edits, idle: fc.boolean() }),
    { minLength: 3 },
  );
  const app = project({ 'src/in/keep': '' });
  const path = (name) => app.path(`src/${name}`);
  const apply = ({ kind, file, to, text }) => {
    if (kind === 'remove') return app.remove(`src/${file}`);
    if (kind === 'rename') return fs.existsSync(path(file)) && fs.renameSync(path(file), path(to));
    fs.writeFileSync(path(file), text);
    if (kind !== 'write') fs.utimesSync(path(file), 1.5, 1.5);
  };
  const contents = () =>
    ['a', 'b', 'in/a', 'in/b'].map((name) => app.lines(`src/${name}`)).join('|');

  const task = { kind: 'task', name: 'build', needs: [], inputs: ['src'], place: {} };
  task.run = { kind: 'command', command: 'build' };
  const workspace = { root: app.root, state: new StateFolder(app.root), masker: new Masker() };
  const context = {
    workspace,
    environment: { variables: {}, real: {}, declaredForAllWorkers: () => ({}) },
  };
  let built;
  let skips = 0;
  const play = ({ before, early, late, idle }) => {
    before.forEach(apply);
    const hashes = new FileHashes(app.root, workspace.state);
    const last = new LastSuccess(task, task.run, { ...context, graph: new Graph([task]), hashes });
    if (last.compare().isFresh) {
      skips++;
      return expect(built).toBe(contents());
    }
    const succeed = last.begin();
    if (!idle) early.forEach(apply);
    built = contents();
    if (!idle) late.forEach(apply);
    succeed();
  };
  fc.assert(
    fc.property(rounds, (list) => list.forEach(play)),
    { seed: 13, numRuns: 150 },
  );
  expect(skips).toBeGreaterThan(50);
});

describe('beside its inputs, a task depends on', () => {
  const run = shared(async () => {
    const tasks = {
      gen: { run: 'cp schema.txt gen.txt', inputs: ['schema.txt'] },
      build: {
        needs: ['gen'],
        run: 'node -e 0 "$FLAVOUR"; cp gen.txt out',
        inputs: ['bin'],
        outputs: ['out'],
      },
    };
    const app = project({ '.assurerc.json': { tasks }, 'schema.txt': '1', 'bin/tool': '' });
    const after = async (files, env) => {
      app.write(files);
      return (await app.json(['run', 'build'], { env })).result.tasks[1].message;
    };
    await after({});
    return {
      'no variable that it does not name': await after({}, { OTHER: '1' }),
      'a task with no outputs': await after({ 'schema.txt': '2' }),
      'a run bit': (fs.chmodSync(app.path('bin/tool'), 0o755), await after({})),
      'the installed packages': await after({ 'node_modules/.package-lock.json': '{}' }),
      'a variable that it names': await after({}, { FLAVOUR: 'fast' }),
    };
  });
  testFields('%s', run, {
    'no variable that it does not name': 'up to date',
    'a task with no outputs': 'gen ran, and has no outputs',
    'a run bit': 'bin/tool changed',
    'the installed packages': 'the installed packages changed',
    'a variable that it names': 'FLAVOUR was added',
  });
});
