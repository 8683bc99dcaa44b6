import { expect, test } from 'vitest';
import { byName, cucumberProject, feature, steps, testsOf } from '../support/cucumber.js';
import { statuses } from '../support/project.js';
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
  expect([code, statuses(testsOf(result))]).toEqual([1, expected]);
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

test('sides are blocked by a base that fails first, and fail if it never triggers', async () => {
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
  const tests = byName(testsOf(result));
  expect(statuses(testsOf(result))).toMatchObject({
    broken: 'failed',
    blocked: 'blocked',
    forgetful: 'passed',
    stranded: 'failed',
  });
  expect([tests.stranded.message, tests.untagged.message]).toEqual([
    expect.stringContaining('never triggered'),
    expect.stringContaining('@triggers:y'),
  ]);
  const planned = async (...args) =>
    (await app.json(['test', '--dry-run', ...args])).result.plan.suites[0].tests.map(
      ({ name }) => name,
    );
  expect(await planned('--failed')).toEqual([
    'broken',
    'blocked',
    'forgetful',
    'stranded',
    'untagged',
  ]);
  expect(await planned('--name', 'stranded')).toEqual(['forgetful', 'stranded']);
  expect(await planned('--name', 'broken')).toEqual(['broken', 'blocked']);
  const shard = await planned('--shard', '1/2');
  expect([shard.includes('broken'), shard.includes('forgetful')]).toEqual([
    shard.includes('blocked'),
    shard.includes('stranded'),
  ]);
});

test.for([
  [
    { '@triggers:made base': 'it passes', '@on:mode side': 'it passes' },
    /no scenario is tagged @triggers:mode. Did you mean "made"/,
  ],
  [
    { '@on:a @triggers:b one': 'it passes', '@on:b @triggers:a two': 'it passes' },
    /cycle of events: a → b → a/,
  ],
])('events that can never happen are exit 2', async ([scenarios, message]) => {
  const { code, result } = await eventProject({ 'features/a.feature': feature(scenarios) }).json([
    'test',
  ]);
  expect([code, result.error.message, result.error.file]).toEqual([
    2,
    expect.stringMatching(message),
    'features/a.feature',
  ]);
});
