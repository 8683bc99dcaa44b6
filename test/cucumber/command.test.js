// With a `command`, cucumber-js's own command is steered where the project's script starts it.
import { describe, expect, test } from 'vitest';
import {
  byName,
  cucumberBin,
  cucumberProject,
  feature,
  since,
  stepsWith,
  testsOf,
} from '../support/cucumber.js';
import { statuses } from '../support/project.js';
import { shared } from '../support/scope.js';
import { switchboard } from '../support/switchboard.js';

const own = `node "${cucumberBin}"`;

function scripted(files, { suite, config, script = own } = {}) {
  const main = { runner: 'cucumber', command: `SET=yes ${script}`, ...suite };
  return cucumberProject({ '.assurerc.json': { ...config, suites: { main } }, ...files });
}

async function resultOf(app, ...args) {
  const { code, result, output } = await app.json(['test', ...args]);
  const errors = result.suites.flatMap((suite) => suite.errors);
  return {
    code,
    errors,
    output,
    tests: byName(testsOf(result)),
    statuses: statuses(testsOf(result)),
  };
}

test('the script runs whole, with only the selected scenarios', async () => {
  const app = scripted(
    {
      'features/a.feature': feature({
        '@quick a': 'it notes SET',
        '@quick.not b @quick': 'it passes',
        '@quick @wip c': 'it passes',
        '@quick d': 'it fails',
      }),
    },
    { script: `${own} --tags "not @wip" || echo after >> notes.log` },
  );
  expect(await resultOf(app, '--tags', '@quick')).toMatchObject({
    code: 1,
    statuses: { a: 'passed', d: 'failed' },
    tests: { d: { id: 'features/a.feature:13', message: expect.stringContaining('no good') } },
  });
  await app.run(['test', '--failed']);
  expect({ ran: app.lines('ran.log'), notes: app.lines('notes.log') }).toEqual({
    ran: ['a', 'd', 'd'],
    notes: ['yes', 'after', 'after'],
  });
});

test.concurrent.for([
  ['a script that never starts it', { script: 'true' }, 'a', 1, 'cucumber-js never reported in'],
  ['an event', {}, '@triggers:paid a', 2, 'features/a.feature:4 has @triggers:paid'],
  [
    '@serial under its own --parallel',
    { script: `${own} --parallel 2` },
    '@serial a',
    2,
    'has @serial',
  ],
  ['a placeholder', { script: `${own} {files}` }, 'a', 2, 'has {files}'],
])('%s fails the run', async ([, options, heading, code, says]) => {
  const app = scripted({ 'features/a.feature': feature({ [heading]: 'it passes' }) }, options);
  expect({ ...(await app.run(['test'])), ran: app.lines('ran.log') }).toMatchObject({
    code,
    output: expect.stringContaining(says),
    ran: [],
  });
});

test('locks, personas and needs hold in its own parallel workers', async () => {
  const app = scripted(
    {
      ...stepsWith(`import { persona } from 'assure-preflight/cucumber';
        Given('it is alone', async () => {
          writeFileSync('busy', '', { flag: 'wx' });
          await new Promise((done) => setTimeout(done, 200));
          rmSync('busy');
        });
        Given('it signs in', () => appendFileSync('notes.log', persona('customer').id + '\\n'));`),
      'features/a.feature': feature({
        '@lock:till a': 'it is alone',
        '@lock:till b': 'it is alone',
        '@uses:customer @needs:mail c': ['it signs in', 'it notes MAIL'],
      }),
    },
    {
      script: `${own} --parallel 2`,
      config: {
        assurances: { mail: { onDemand: true, check: 'echo MAIL=up >> "$ASSURE_OUTPUT"' } },
        pools: { customer: { members: [{ id: 'ann' }] } },
      },
    },
  );
  const run = await resultOf(app);
  expect({ code: run.code, notes: app.lines('notes.log') }, run.output).toEqual({
    code: 0,
    notes: ['ann', 'up'],
  });
});

test.runIf(since(11, 2))("a feature that is an assurance is the gate's, and no test", async () => {
  const app = scripted({
    'features/assure_key.feature': feature({ checks: 'key exists', '@fix fixes': 'key is made' }),
    'features/a.feature': feature({ a: 'key exists' }),
  });
  const { code, result } = await app.json(['test']);
  expect({ code, gate: statuses(result.assurances), tests: statuses(testsOf(result)) }).toEqual({
    code: 0,
    gate: { key: 'fixed' },
    tests: { a: 'passed' },
  });
});

describe('on shards', () => {
  const formats = [
    'json:out/all.json',
    'junit:out/junit.xml',
    'html:out/all.html',
    'usage:out/usage.txt',
    'rerun:out/@rerun.txt',
  ];
  const files = {
    ...stepsWith(`c.After(function () { this.attach('seen'); });
      Given('it notes its shard', () => appendFileSync(process.env.ASSURE_NOTES ?? 'notes.log', process.env.ASSURE_WORKER + '\\n'));`),
    'cucumber.json': { default: { format: formats, retry: 1 } },
    'out/.keep': '',
    'features/a.feature': feature({
      a: ['it notes its shard', 'mark is made'],
      '@lock:x b': 'it fails',
    }),
    'features/b.feature': feature({ c: 'it notes its shard', d: 'nobody wrote this' }),
    'features/c.feature': feature({ e: 'mark exists', f: 'it fails once, marking f' }),
  };
  const reportsOf = (app) => ({
    json: JSON.parse(app.read('out/all.json').replaceAll(app.root, ''), (key, value) =>
      /^(duration|error_message)$/.test(key) ? undefined : value,
    ),
    // Version 11 sorts them by when they started.
    junit: app
      .read('out/junit.xml')
      .split('<testcase')
      .slice(1)
      .map((one) => / name="\w"/.exec(one) + one.includes('<failure'))
      .sort(),
    html: app.read('out/all.html').match(/"testCaseFinished"/g).length,
    usage: app
      .read('out/usage.txt')
      .match(/features\/\w\.feature:\d+/g)
      .sort(),
    rerun: app.read('out/@rerun.txt'),
  });
  const both = shared(async () => {
    const plain = cucumberProject(files);
    await plain.spawn(process.execPath, [cucumberBin]).done;
    const suite = { shards: 2, together: [['features/a.feature', 'features/c.feature']] };
    const app = scripted(files, {
      suite,
      script: `${own} || test -s out/all.json && echo json >> "$ASSURE_NOTES"`,
    });
    app.env.ASSURE_NOTES = app.path('shards.log');
    return { plain, app, run: await resultOf(app, '--results', 'results') };
  });

  test('each scenario has its result, from two shards that each have a report for their next step', async () => {
    const { app, run } = await both();
    expect({
      ...run,
      shards: app.lines('shards.log').sort(),
      hasMark: app.exists('mark'),
    }).toMatchObject({
      errors: [],
      statuses: { a: 'passed', b: 'failed', c: 'passed', d: 'failed', e: 'passed', f: 'flaky' },
      shards: ['0', '1', 'json', 'json'],
      hasMark: false,
    });
  });

  test("the formatters' reports are those of the serial command", async () => {
    const { plain, app, run } = await both();
    expect(reportsOf(app)).toEqual(reportsOf(plain));
    expect(run.output.match(/\d+ scenarios \(/g)).toEqual(['6 scenarios (']);
  });

  test('`assure merge` makes its page of every shard', async () => {
    const { plain, app } = await both();
    await app.run(['merge', 'results']);
    expect(app.read('results/cucumber.html').match(/"testCaseFinished"/g)).toHaveLength(
      reportsOf(plain).html,
    );
  });

  test('a shard that finds other scenarios fails the run', async () => {
    const app = scripted(
      {
        'cucumber.cjs': `module.exports = { default: { name: [process.env.ASSURE_WORKER === '1' ? 'b' : '.'] } };`,
        'features/a.feature': feature({ a: 'it passes' }),
        'features/b.feature': feature({ b: 'it passes', c: 'it passes' }),
      },
      { suite: { shards: 2 } },
    );
    expect(await resultOf(app)).toMatchObject({
      code: 1,
      errors: [expect.stringMatching(/shard/i)],
    });
  });

  test('--bail stops the other shard, and the report has what ran', async () => {
    const app = scripted(
      {
        'cucumber.json': { default: { format: ['json:all.json'] } },
        'features/a.feature': feature({ a: ['it calls a', 'it fails'] }),
        'features/b.feature': feature({ b: 'it calls b' }),
      },
      { suite: { shards: 2 } },
    );
    const board = await switchboard(app);
    const run = resultOf(app, '--bail');
    await board.next('b');
    (await board.next('a')).answer();
    expect((await run).statuses).toEqual({ a: 'failed', b: 'not-run' });
    expect(JSON.parse(app.read('all.json')).map(({ uri }) => uri)).toEqual(['features/a.feature']);
  });
});
