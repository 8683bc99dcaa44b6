import { XMLValidator } from 'fast-xml-parser';
import { describe, expect, test } from 'vitest';
import { cucumberProject, feature, stepsWith } from '../support/cucumber.js';
import { isAlive } from '../support/machine.js';
import { shared, testFields } from '../support/scope.js';
import { switchboard } from '../support/switchboard.js';

const one = ['test', '--workers', '1'];
const formatter = (body) =>
  `import fs from 'node:fs';\nexport default { type: 'formatter', formatter({ on, write }) { ${body} } };`;
const kindsIn = (ndjson) =>
  ndjson
    .trim()
    .split('\n')
    .flatMap((line) => Object.keys(JSON.parse(line)));

test('the report is live, and alone on stdout when it is for a machine', async () => {
  const app = cucumberProject({
    ...stepsWith(`console.log('loading'); Given('it prints', () => console.log('from a step'));`),
    '.assurerc.json': { assurances: { noisy: { check: 'echo from a check; exit 0' } } },
    'features/a.feature': feature({ a: 'it prints', b: 'it calls in' }),
  });
  const calls = await switchboard(app);
  const run = app.start([...one, '--verbose', '--format', 'message']);
  const held = await calls.next();
  await run.printed(/"testCaseFinished"/);
  held.answer();
  const { code, stdout, stderr } = await run.done;
  const kinds = kindsIn(stdout);
  expect({ code, first: kinds[0], last: kinds.at(-1) }).toEqual({
    code: 0,
    first: 'meta',
    last: 'testRunFinished',
  });
  expect(stderr).toMatch(/from a check[^]*from a step/);
});

test('a Ctrl-C in the middle of a scenario still gives whole, valid reports', async () => {
  const app = cucumberProject({
    ...stepsWith(`
      let interrupt;
      Given('it uses the browser', () => new Promise((_, reject) => {
        interrupt = reject;
        createRequire(import.meta.url)('../call.cjs')('in');
      }));
      c.After(function () { this.attach('screenshot'); });
      c.AfterAll(async () => {
        interrupt(new Error('browser closed'));
        await new Promise(setImmediate);
        writeFileSync('tidied', '');
      });`),
    'cucumber.json': {
      default: {
        format: ['json:out.json', 'junit:out.xml', 'message:out.ndjson', 'html:out.html'],
      },
    },
    'features/a.feature': feature({ a: 'it passes', b: 'it uses the browser', c: 'it passes' }),
  });
  const calls = await switchboard(app);
  const run = app.start(one);
  const { pid } = await calls.next();
  run.child.kill('SIGINT');
  expect({
    code: (await run.done).code,
    tidied: app.exists('tidied'),
    alive: isAlive(pid),
  }).toEqual({ code: 130, tidied: true, alive: false });
  const [{ elements }] = JSON.parse(app.read('out.json'));
  expect(elements.map(({ name, steps }) => `${name} ${steps[1].result.status}`)).toEqual([
    'a passed',
    'b skipped',
    'c skipped',
  ]);
  expect(XMLValidator.validate(app.read('out.xml'))).toBe(true);
  expect(app.read('out.html')).toMatch(/<\/html>\s*$/);
  const cases = kindsIn(app.read('out.ndjson')).filter((kind) => kind.startsWith('testCase'));
  expect(cases).toEqual(Array(3).fill(['testCase', 'testCaseStarted', 'testCaseFinished']).flat());
  expect(JSON.parse(app.lines('out.ndjson').at(-1)).testRunFinished.success).toBe(false);
});

test('what a formatter starts at the end may finish, whatever support code holds open', async () => {
  const app = cucumberProject({
    ...stepsWith(
      `const timer = setInterval(() => {}, 1000); c.AfterAll(() => clearInterval(timer));`,
    ),
    'late.mjs': formatter(
      `on('message', ({ testRunFinished }) => testRunFinished && setTimeout(() => fs.writeFile('sent', 'all', () => {}), 200));`,
    ),
    'features/a.feature': feature({ a: 'it passes' }),
  });
  const { code } = await app.run([...one, '--format', './late.mjs:out.txt']);
  expect({ code, sent: app.read('sent') }).toEqual({ code: 0, sent: 'all' });
});

describe('a report that is broken, unwritable or removed fails its suite', () => {
  const faults = {
    throws: ['./throws.mjs:a.txt', /A formatter failed: .*(bad format|errored)/],
    exits: ['./exits.mjs:b.txt', /cucumber-js exited with code 0/],
    missing: ['./missing.mjs:c.txt', /could not start its report: .*missing\.mjs/],
    unwritable: ['json:features', /EISDIR|could not be written/],
    removed: ['json:reports/out.json', /reports\/out\.json was removed/],
  };
  const run = shared(() => {
    const suites = Object.entries(faults).map(([name, [format]]) => [
      name,
      { runner: 'cucumber', args: ['--format', format] },
    ]);
    const onResult = (code) =>
      formatter(`on('message', (sent) => { if (sent.testCaseFinished) ${code}; });`);
    const app = cucumberProject({
      ...stepsWith(`c.BeforeAll(() => rmSync('reports', { recursive: true, force: true }));`),
      '.assurerc.json': { suites: Object.fromEntries(suites) },
      'throws.mjs': onResult(`throw new Error('bad format')`),
      'exits.mjs': onResult('process.exit(0)'),
      'features/a.feature': feature({ a: 'it passes' }),
    });
    return app.json(one);
  });
  const errors = async () =>
    Object.fromEntries(
      (await run()).result.suites.map(({ name, errors }) => [name, errors.join('\n')]),
    );

  testFields(
    'the error of %s',
    errors,
    Object.fromEntries(
      Object.entries(faults).map(([name, [, error]]) => [name, expect.stringMatching(error)]),
    ),
  );

  test('and the run', async () => {
    expect((await run()).code).toBe(1);
  });
});
