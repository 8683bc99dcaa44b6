import { cpSync, readdirSync, truncateSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { runInNewContext } from 'node:vm';
import { chromium } from 'playwright-core';
import { describe, expect, onTestFinished, test } from 'vitest';
import { findProgram, has } from '../support/machine.js';
import { project } from '../support/project.js';
import { shared } from '../support/scope.js';

const canBrowse = has('chromium');

const steps = `
const { Given, Before, BeforeAll } = require('@cucumber/cucumber');
BeforeAll(() => {});
Before(() => {});
Given('{word} works', function (what) {
  this.attach('note on ' + what);
  if (what === process.env.BREAK) throw new Error(what + ' </script> broke ' + process.env.API_TOKEN);
});`;

const feature = (name, things, tag = '') =>
  `${tag}\nFeature: ${name}\n${things.map((what) => `  Scenario: ${what}\n    Given ${what} works\n`).join('')}`;

const shop = (more) =>
  project(
    {
      'features/steps.cjs': steps,
      'features/cart.feature': feature('Cart', ['adding', 'removing', 'totalling']),
      'features/pay.feature': feature('Paying', ['ordering', 'refunding'], '@serial'),
      ...more,
    },
    { packages: ['@cucumber/cucumber'] },
  );

/** `scenario: status of its own step`, for each test case in the report's embedded messages. */
function scenariosIn(html) {
  const all = runInNewContext(/window\.CUCUMBER_MESSAGES = (\[.*\]);/.exec(html)[1]);
  const of = (type) => all.flatMap((envelope) => envelope[type] ?? []);
  const only = (type, id) => {
    const found = of(type).filter((message) => message.id === id);
    expect(found, `${type} ${id}`).toHaveLength(1);
    return found[0];
  };
  expect({
    runsStarted: of('testRunStarted').length,
    runsFinished: of('testRunFinished').length,
  }).toEqual({ runsStarted: 1, runsFinished: 1 });
  return [...of('testCaseStarted')]
    .map(({ id }) => {
      const { pickleId, testSteps } = only('testCase', only('testCaseStarted', id).testCaseId);
      const step = testSteps.find(({ pickleStepId }) => pickleStepId);
      only('stepDefinition', step.stepDefinitionIds[0]);
      const { testStepResult } = of('testStepFinished').find(
        (done) => done.testCaseStartedId === id && done.testStepId === step.id,
      );
      return `${only('pickle', pickleId).name}: ${testStepResult.status}`;
    })
    .sort();
}

const everyScenario = ['adding', 'ordering', 'refunding', 'removing', 'totalling'];

describe('the Cucumber report of two shards', () => {
  const shards = shared(async () => {
    const app = shop();
    const shard = (part) => [
      'test',
      '--workers',
      '1',
      '--shard',
      `${part}/2`,
      '--results',
      `all/${part}`,
    ];
    await Promise.all(
      [1, 2].map((part) =>
        app.run(shard(part), { env: { BREAK: 'removing', API_TOKEN: 'hush-hush' } }),
      ),
    );
    return app;
  });

  /** A checkout of its own with the shards' results, merged once. */
  async function mergedCopy() {
    const app = shop();
    cpSync((await shards()).path('all'), app.path('all'), { recursive: true });
    return { app, merged: await app.run(['merge', 'all']) };
  }
  const run = shared(mergedCopy);

  test('has every scenario once', async () => {
    const { app, merged } = await run();
    expect(merged.code).toBe(1);
    expect(merged.output).toContain('cucumber.html');
    expect(scenariosIn(app.read('all/cucumber.html'))).toEqual(
      everyScenario.map((name) => `${name}: ${name === 'removing' ? 'FAILED' : 'PASSED'}`),
    );
  });

  test('has no secret', async () => {
    const { app } = await run();
    expect(app.read('all/cucumber.html').includes('hush-hush')).toBe(false);
  });

  test.runIf(canBrowse)('opens in a browser', async () => {
    const { app } = await run();
    const browser = await chromium.launch({
      executablePath: findProgram('chromium'),
      args: ['--disable-background-networking', '--disable-component-update', '--disable-quic'],
    });
    onTestFinished(() => browser.close());
    const page = await browser.newPage();
    await page.goto(pathToFileURL(app.path('all/cucumber.html')).href);
    await page.getByText('removing </script> broke ***').first().waitFor();
    expect(await page.locator('body').innerText()).toMatch(/cart\.feature[^]*pay\.feature/);
  });

  test('is removed when cucumber-js is not there to write it', async () => {
    const { app } = await mergedCopy();
    app.remove('node_modules/@cucumber');
    const bare = await app.run(['merge', 'all']);
    expect(bare.output).toContain('@cucumber/cucumber is not installed');
    expect(app.exists('all/cucumber.html')).toBe(false);
  });

  test('cannot be made of messages that are cut off', async () => {
    const { app } = await mergedCopy();
    const messages = readdirSync(app.path('all/2')).find((name) => name.endsWith('.ndjson'));
    truncateSync(app.path(`all/2/${messages}`), 100);
    const { result } = await app.json(['merge', 'all']);
    expect(result.error.message).toContain(`${messages}, which belongs beside all/2/`);
  });
});

test('two suites that run the same features both appear in the report', async () => {
  const suite = { runner: 'cucumber', workers: 1 };
  const app = shop({ '.assurerc.json': { suites: { desktop: suite, mobile: suite } } });
  await app.run(['test', '--results', 'all']);
  expect((await app.run(['merge', 'all'])).code).toBe(0);
  expect(scenariosIn(app.read('all/cucumber.html'))).toEqual(
    everyScenario.flatMap((name) => Array(2).fill(`${name}: PASSED`)),
  );
});
