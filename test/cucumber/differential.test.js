// The same project under plain cucumber-js and under assure must give the same reports.
import { pathToFileURL } from 'node:url';
import { describe, expect, test } from 'vitest';
import { useBrowser } from '../support/browser.js';
import { cucumberBin, cucumberVersion, testsOf } from '../support/cucumber.js';
import { has } from '../support/machine.js';
import { project } from '../support/project.js';
import { variedSuite } from './varied-suite.js';
import { shared } from '../support/scope.js';

const formats = {
  json: 'json',
  xml: 'junit',
  ndjson: 'message',
  rerun: 'rerun',
  usage: 'usage-json',
  snippets: 'snippets',
  class: './class-formatter.cjs',
  plugin: './plugin-formatter.mjs',
};

function variedProject(config) {
  const usual = { tags: 'not @wip', worldParameters: { site: 'shop' }, formatOptions: { mine: 1 } };
  const files = { ...variedSuite, 'cucumber.json': { default: { ...usual, ...config } } };
  return project(files, { packages: ['@cucumber/cucumber'] });
}

/** Runs it both ways. Each gives its exit code and `report(ending)`. */
async function bothWays(config, flags, args = []) {
  const app = variedProject(config);
  const into = (folder) =>
    Object.entries(formats).flatMap(([ending, type]) => [
      '--format',
      `"${type}":"${folder}/out.${ending}"`,
    ]);
  const [plain, ours] = await Promise.all([
    app.spawn(process.execPath, [cucumberBin, ...into('plain'), ...args]).done,
    app.json(['test', ...flags, ...into('ours'), '--', ...args]),
  ]);
  const reports = (folder) => (ending) => steady(app.read(`${folder}/out.${ending}`));
  return {
    plain: { ...plain, report: reports('plain') },
    ours: { ...ours, report: reports('ours') },
  };
}

/** Without times, or the frames of a stack below the user's code. */
function steady(text) {
  return text
    .replace(/ (time|timestamp)="[^"]*"/g, '')
    .replace(/"(duration|seconds|nanos)": ?[\d.e-]+/g, '"$1":0')
    .replace(/(\n|\\n) +at (?![^\n\\]*all\.js)[^\n\\"\]<]*(<anonymous>[^\n\\"\]<]*)?/g, '');
}

const sorted = (items) => items.map((item) => JSON.stringify(item)).sort();
const envelopesOf = (run) => run.report('ndjson').trim().split('\n').map(JSON.parse);

/** The usage report is in order of duration, which no two runs share. */
const usageOf = (run) =>
  sorted(
    JSON.parse(run.report('usage')).map((step) => ({ ...step, matches: sorted(step.matches) })),
  );

/** Cases that start in the same millisecond come in any order. */
const casesOf = (run) =>
  sorted(run.report('xml').match(/<testsuite .*|<testcase[^]*?<\/testcase>/g));

/** Each attempt at each scenario, with every id followed to what it names. */
function attemptsOf(run) {
  const envelopes = envelopesOf(run);
  const all = (type) => envelopes.flatMap((envelope) => envelope[type] ?? []);
  const one = (type, id) => all(type).find((message) => message.id === id);
  return all('testCaseStarted').map(({ id, attempt, testCaseId }) => {
    const { pickleId, testSteps } = one('testCase', testCaseId);
    const { uri, name } = one('pickle', pickleId);
    const about = (type, step) =>
      all(type).filter((sent) => sent.testCaseStartedId === id && sent.testStepId === step.id);
    const steps = testSteps.map((step) => ({
      status: about('testStepFinished', step)[0].testStepResult.status,
      attached: about('attachment', step).map(({ body, fileName }) => ({ body, fileName })),
      hook: step.hookId && one('hook', step.hookId).sourceReference,
      code: step.stepDefinitionIds?.map((each) => one('stepDefinition', each).sourceReference),
    }));
    return { uri, name, attempt, steps };
  });
}

/** What assure should say of each scenario, going by plain cucumber-js's JSON report. */
function verdictsOf(plain, { strict = true, dryRun = false }) {
  const bad = dryRun ? [] : ['failed', 'undefined', 'ambiguous', ...(strict ? ['pending'] : [])];
  const verdicts = JSON.parse(plain.report('json')).flatMap(({ uri, elements }) =>
    elements.map(({ line, steps }) => {
      const statuses = steps.map(({ result }) => result.status);
      const rest = statuses.every((status) => status === 'passed') ? 'passed' : 'skipped';
      return [`${uri}:${line}`, statuses.some((status) => bad.includes(status)) ? 'failed' : rest];
    }),
  );
  return Object.fromEntries(verdicts);
}

const oursOf = ({ result }) =>
  Object.fromEntries(
    testsOf(result).map(({ id, status }) => [id, status === 'flaky' ? 'passed' : status]),
  );

describe.for([
  ['every result, with retries', { retry: 1, retryTagFilter: '@retry' }, [], 27, 1],
  ['not strict, by name', { strict: false, name: ['^pending', 'accent'] }, [], 2, 0],
  ['a dry run of some lines', { dryRun: true }, ['features/results.feature:4:17'], 2, 0],
])('on one worker: %s', ([, config, args, count, code]) => {
  const run = shared(() => bothWays(config, ['--workers', '1', '--allow-empty'], args));

  test('the exit codes and verdicts are the same', async () => {
    const { plain, ours } = await run();
    expect({ plain: plain.code, ours: ours.code, testCount: testsOf(ours.result).length }).toEqual({
      plain: code,
      ours: code,
      testCount: count,
    });
    expect(oursOf(ours)).toEqual(verdictsOf(plain, config));
    expect(envelopesOf(ours).at(-1).testRunFinished.success).toBe(code === 0);
  });

  test.for(Object.keys(formats).filter((ending) => !/ndjson|usage|xml/.test(ending)))(
    'the %s report is the same',
    async (ending) => {
      const { plain, ours } = await run();
      expect(ours.report(ending)).toBe(plain.report(ending));
    },
  );

  test.for([
    ['attempts', attemptsOf],
    ['uses of steps', usageOf],
    ['JUnit cases', casesOf],
    ['kinds of message', (one) => envelopesOf(one).flatMap(Object.keys).sort()],
  ])('the %s are the same', async ([, view]) => {
    const { plain, ours } = await run();
    expect(view(ours)).toEqual(view(plain));
  });

  test('the messages name the version of cucumber-js', async () => {
    const { ours } = await run();
    expect(envelopesOf(ours)[0].meta.implementation.version).toBe(cucumberVersion);
  });
});

test('on several workers they differ only in order', async () => {
  const { plain, ours } = await bothWays({ retry: 1 }, ['--workers', '3']);
  const scenarios = (run) =>
    JSON.parse(run.report('json')).flatMap(({ uri, elements }) =>
      elements.map((scenario) => ({ uri, scenario })),
    );
  expect(oursOf(ours)).toEqual(verdictsOf(plain, {}));
  for (const view of [attemptsOf, scenarios, casesOf])
    expect(sorted(view(ours))).toEqual(sorted(view(plain)));
  const flaky = testsOf(ours.result).filter(({ status }) => status === 'flaky');
  expect(flaky.map(({ name }) => name)).toEqual(['flaky', 'not retried']);
});

test('failFast leaves the same scenarios skipped', async () => {
  const { plain, ours } = await bothWays({ failFast: true }, ['--workers', '1']);
  expect({ code: ours.code, report: ours.report('json') }).toEqual({
    code: 1,
    report: plain.report('json'),
  });
  expect(casesOf(ours)).toEqual(casesOf(plain));
});

describe.runIf(has('chromium'))('the HTML report', () => {
  const open = useBrowser();

  test('shows the whole run', async () => {
    const app = variedProject({ format: ['html:report.html'] });
    const { result } = await app.json(['test', '--workers', '2']);
    const { page, troubles } = await open(pathToFileURL(app.path('report.html')).href);
    await page.getByText('no <good> & "bad"').first().waitFor();
    const passed = testsOf(result).filter(({ status }) => status === 'passed');
    const text = await page.locator('body').innerText();
    expect(text).toMatch(
      new RegExp(`\\b${passed.length}\\s+passed|passed\\s+${passed.length}\\b`, 'i'),
    );
    expect(text).toMatch(/français\.feature[^]*results\.feature[^]*shapes\.feature/);
    expect(troubles).toEqual([]);
  });
});
