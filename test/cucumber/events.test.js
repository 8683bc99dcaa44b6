import { describe, expect, test } from 'vitest';
import { byName, cucumberProject, feature, steps, testsOf } from '../support/cucumber.js';
import { statuses } from '../support/project.js';
import { shared } from '../support/scope.js';
import { switchboard } from '../support/switchboard.js';

const eventSteps = `${steps}
import { event, persona, trigger } from 'assure-preflight/cucumber';
Given('it triggers {word}', { timeout: 500 }, (name) => trigger(name, { made: name }));
Given('it was told of {word}', (name) => assert.deepEqual(event(), { made: name }));
Given('it is {word}', (id) => assert.equal(persona('customer').id, id));
Given('it outlasts its base', () => new Promise((resolve) => setTimeout(resolve, 700)));
Given('it throws from a timer', () => new Promise(() => setTimeout(() => assert.fail('stray'))));
`.replace(/Given\('it is (pending|killed)'.*\n/g, '');

const eventProject = (files) => cucumberProject({ 'features/steps.mjs': eventSteps, ...files });

test('sides run at the trigger, on one worker, with the persona and under the locks of their base', async () => {
  const app = eventProject({
    '.assurerc.json': { pools: { customer: { members: [{ id: 'ann' }] } } },
    'features/base.feature': feature({
      '@triggers:made @uses:customer @lock:db base': [
        'thing is made',
        'it triggers made',
        'it triggers made',
        'thing is removed',
      ],
    }),
    'features/sides.feature': feature(
      {
        sees: ['thing exists', 'it was told of made', 'it is ann', 'it outlasts its base'],
        '@uses:customer @lock:db shares': 'it is ann',
        fails: 'it throws from a timer',
        '@triggers:sold relays': 'it triggers sold',
      },
      '@on:made',
    ),
    'features/then.feature': feature({
      '@on:sold nested': ['thing exists', 'it was told of sold'],
    }),
  });
  const { code, result } = await app.json(['test', '--workers', '1', '--format', 'json:out.json']);
  const expected = {
    base: 'passed',
    sees: 'passed',
    shares: 'passed',
    fails: 'failed',
    relays: 'passed',
    nested: 'passed',
  };
  expect({ code, tests: statuses(testsOf(result)) }).toEqual({ code: 1, tests: expected });
  expect(app.lines('ran.log').sort()).toEqual(Object.keys(expected).sort());
  expect(JSON.parse(app.read('out.json')).flatMap(({ elements }) => elements)).toHaveLength(6);
});

test('sides run in parallel, and also when every worker holds a waiting base', async () => {
  const app = eventProject({
    'features/a.feature': feature({
      '@triggers:x base x': ['it calls base', 'it triggers x'],
      '@triggers:y base y': ['it calls base', 'it triggers y'],
      '@on:x x1': 'it calls x',
      '@on:x x2': 'it calls x',
      '@on:y y1': 'it calls y',
    }),
  });
  const calls = await switchboard(app);
  const run = app.start(['test', '--workers', '2']);
  for (const base of [await calls.next('base'), await calls.next('base')]) base.answer();
  const [x1, y1] = [await calls.next('x'), await calls.next('y')];
  y1.answer();
  const x2 = await calls.next('x');
  expect(x2.pid).toBe(y1.pid);
  for (const side of [x1, x2]) side.answer();
  expect((await run.done).code).toBe(0);
});

describe('sides of a base that fails or never triggers', () => {
  const run = shared(async () => {
    const app = eventProject({
      'features/a.feature': feature({
        '@triggers:x broken': ['it fails', 'it triggers x'],
        '@on:x blocked': 'it passes',
        '@triggers:y forgetful': 'it passes',
        '@on:y stranded': 'it passes',
        untagged: 'it triggers y',
        bystander: 'it passes',
      }),
    });
    const { result } = await app.json(['test']);
    return { app, tests: byName(testsOf(result)) };
  });

  async function planned(...args) {
    const { app } = await run();
    const { result } = await app.json(['test', '--dry-run', ...args]);
    return result.plan.suites[0].tests.map(({ name }) => name);
  }

  test('are blocked by a base that fails first', async () => {
    expect((await run()).tests).toMatchObject({
      broken: { status: 'failed' },
      blocked: { status: 'blocked' },
    });
  });

  test('fail if it never triggers', async () => {
    expect((await run()).tests).toMatchObject({
      forgetful: { status: 'passed' },
      stranded: { status: 'failed', message: expect.stringContaining('never triggered') },
    });
  });

  test('a trigger without its tag names the tag', async () => {
    expect((await run()).tests.untagged.message).toContain('@triggers:y');
  });

  test('--failed selects them with their bases', async () => {
    expect(await planned('--failed')).toEqual([
      'broken',
      'blocked',
      'forgetful',
      'stranded',
      'untagged',
    ]);
  });

  test('selecting a side brings its base', async () => {
    expect(await planned('--name', 'stranded')).toEqual(['forgetful', 'stranded']);
  });

  test('selecting a base brings its sides', async () => {
    expect(await planned('--name', 'broken')).toEqual(['broken', 'blocked']);
  });

  test('they are in the shard of their base', async () => {
    const shard = await planned('--shard', '1/2');
    expect({ blocked: shard.includes('blocked'), stranded: shard.includes('stranded') }).toEqual({
      blocked: shard.includes('broken'),
      stranded: shard.includes('forgetful'),
    });
  });
});

test.for([
  { args: ['--tags', 'not @side'], code: 0, ran: ['base'] },
  { args: ['--tags', 'not @base'], code: 2, ran: [] },
  { args: ['--', '--tags', 'not @base'], code: 2, ran: [] },
])('an event brings in nothing that $args leaves out', async ({ args, ...expected }) => {
  const app = eventProject({
    'features/a.feature': feature({
      '@base @triggers:made base': 'it triggers made',
      '@side @on:made side': 'it passes',
    }),
  });
  const { code } = await app.run(['test', ...args]);
  expect({ code, ran: app.lines('ran.log') }).toEqual(expected);
});

test.for([
  [
    'an event that nothing triggers',
    { '@triggers:made base': 'it passes', '@on:mode side': 'it passes' },
    /no scenario is tagged @triggers:mode. Did you mean "made"/,
  ],
  [
    'a cycle of events',
    { '@on:a @triggers:b one': 'it passes', '@on:b @triggers:a two': 'it passes' },
    /cycle of events: a → b → a/,
  ],
])('%s is exit 2', async ([, scenarios, message]) => {
  const { code, result } = await eventProject({ 'features/a.feature': feature(scenarios) }).json([
    'test',
  ]);
  expect({ code, message: result.error.message, file: result.error.file }).toEqual({
    code: 2,
    message: expect.stringMatching(message),
    file: 'features/a.feature',
  });
});
