import { describe, expect, test } from 'vitest';
import { project, statuses } from '../support/project.js';

const config = {
  assurances: { db: { check: 'touch ran', fix: 'true', description: 'The database' } },
  suites: { unit: { command: 'true' } },
};

test.for([
  [['tset'], 'Did you mean "test"?'],
  [['--no-fix', 'test'], 'Put the command before its flags'],
  [['--nofix'], "Unknown option '--nofix'"],
  [['gate', 'bd'], 'Did you mean "db"?'],
  [['run'], 'Missing required argument'],
  [['list', 'extra'], 'Too many arguments'],
  [['gate', '--', 'x'], 'Only `assure test`'],
  [['--cwd', 'nowhere'], 'not a folder'],
  [['--env', 'nope'], 'nope'],
  [['test', '--workers', '0'], '--workers must be'],
  [['test', '--retry', '1.5'], '--retry must be'],
  [['test', '--shard', '3/2'], '--shard must be'],
  [['test', '--order', 'reverse'], 'duration, defined or random'],
  [['test', '--recheck', 'often'], '--recheck must be'],
  [['test', '--name', '('], 'regular expression'],
  [['test', '--suite', 'units'], 'Did you mean "unit"?'],
  [['test', '--shard', '1/2', '--failed'], 'would not agree'],
  [['test', '--queue'], 'ASSURE_REDIS_URL'],
  [['test', '--tags', '@a', '--format', 'json'], 'no Cucumber suite'],
  [['--receipt', '.'], 'is a folder'],
  [['init', '--config', 'my.json'], 'always writes'],
  [['verify', '--no-fix'], 'runs fixers'],
  [['serve', '--port', 'x'], '--port must be'],
])('%j is exit 2, in JSON too, and runs nothing', async ([args, words]) => {
  const app = project({ '.assurerc.json': config });
  const { code, result, stderr } = await app.json(args);
  expect({ code, exitCode: result.exitCode, checkRan: app.exists('ran') }).toEqual({
    code: 2,
    exitCode: 2,
    checkRan: false,
  });
  expect(stderr).toContain(words);
});

test('a config with only suites is not sent back to init', async () => {
  const app = project({ '.assurerc.json': { suites: { unit: { command: 'true' } } } });
  const { code, result } = await app.json();
  expect({ code, hint: result.error.hint }).toEqual({
    code: 2,
    hint: expect.stringMatching(/^Add "assurances".*alone runs/),
  });
});

test('a path for a suite that takes no files says where to put it', async () => {
  const { code, result } = await project({ '.assurerc.json': config }).json(['test', 'a.test.js']);
  expect({ code, hint: result.error.hint }).toEqual({
    code: 2,
    hint: expect.stringContaining('Give the path after --'),
  });
});

test.for([
  ['the gate', []],
  ['assure test', ['test']],
])('with nothing defined, %s is exit 2', async ([, args]) => {
  const { code, stdout, stderr } = await project().run(args);
  expect({ code, stdout, stderr }).toEqual({
    code: 2,
    stdout: '',
    stderr: expect.stringContaining('assure init'),
  });
});

test('list --json tells what is defined, from any folder, and runs nothing', async () => {
  const app = project({ 'sub/.assurerc.json': config });
  const { result } = await app.json(['--cwd', 'sub', 'list']);
  expect(result).toMatchObject({
    assurances: [
      {
        name: 'db',
        file: '.assurerc.json',
        line: 3,
        check: 'touch ran',
        fix: 'true',
        description: 'The database',
      },
    ],
    suites: [{ name: 'unit', runner: 'command' }],
  });
  expect(app.exists('sub/ran')).toBe(false);
});

describe('several suites', () => {
  const withSuites = () =>
    project({
      '.assurerc.json': {
        assurances: { fine: { check: 'true' }, broken: { check: 'false' } },
        suites: {
          z: { command: 'echo z >> order; false', needs: ['fine'] },
          a: { command: 'echo a >> order', needs: [] },
          typo: { command: 'true {files}', files: ['nothing/*'], needs: [] },
          all: { command: 'echo all >> order' },
        },
      },
    });

  test('none starts while the needs of one are unmet', async () => {
    const app = withSuites();
    expect({ code: (await app.run(['test'])).code, suiteRan: app.exists('order') }).toEqual({
      code: 3,
      suiteRan: false,
    });
  });

  test('they run in order, each behind its own needs', async () => {
    const app = withSuites();
    const both = await app.json(['test', '--suite', 'a', '--suite', 'z']);
    expect({
      code: both.code,
      assurances: statuses(both.result.assurances),
      order: app.lines('order'),
    }).toEqual({ code: 1, assurances: { fine: 'held' }, order: ['z', 'a'] });
  });

  test('--bail starts none after one that failed', async () => {
    const app = withSuites();
    const bail = await app.json(['test', '--suite', 'a', '--suite', 'z', '--bail']);
    expect(statuses(bail.result.suites)).toEqual({ z: 'failed', a: 'not-run' });
  });

  test('one whose files match nothing is exit 2', async () => {
    const app = withSuites();
    const empty = await app.json(['test', '--suite', 'a', '--suite', 'typo']);
    expect({ code: empty.code, suites: empty.result.suites }).toEqual({ code: 2, suites: [] });
  });
});

test('a rerun that is refused leaves no earlier green to merge', async () => {
  const app = project({ '.assurerc.json': config });
  await app.run(['test', '--results', 'out']);
  expect((await app.run(['merge', 'out'])).code).toBe(0);
  await app.run(['test', '--results', 'out', '--workers', 'x']);
  expect((await app.run(['merge', 'out'])).code).not.toBe(0);
});

test('a report that cannot be written is exit 5', async () => {
  const app = project({ '.assurerc.json': config, taken: '' });
  const { code, result } = await app.json(['--junit', 'taken/report.xml']);
  expect({ code, message: result.error.message }).toEqual({
    code: 5,
    message: expect.stringContaining('could not be written'),
  });
});

test.for(['18.20.8', '20.18.3'])(
  'Node %s is refused, with the version that is needed',
  async (version) => {
    const app = project({
      'old.cjs': `Object.defineProperty(process.versions, 'node', { value: '${version}' });`,
    });
    const env = { NODE_OPTIONS: `--require ${JSON.stringify(app.path('old.cjs'))}` };
    const { code, output } = await app.run(['init'], { env });
    expect({ code, output: output.trim() }).toEqual({
      code: 2,
      output: `assure needs Node 20.19 or later, and this is ${version}.`,
    });
  },
);
