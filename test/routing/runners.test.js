// Nothing of a suite reaches the developer's server, even as its files load or its tests are listed.
import { describe, expect, test } from 'vitest';
import { freePort, has } from '../support/machine.js';
import { project } from '../support/project.js';
import { appAt, replacing, standIn } from './rig.js';

const asks = `async () => require('node:assert').equal(await require('./ask.cjs')(), 'copy ' + process.env.ASSURE_WORKER)`;
const loads = `require('./ask.cjs');`;
const twice = (ending, text) => ({ [`a${ending}`]: text, [`b${ending}`]: text });

const runners = {
  mocha: {
    packages: ['mocha'],
    files: {
      '.mocharc.cjs': `${loads} module.exports = { spec: '*.t.cjs', timeout: 0 };`,
      ...twice('.t.cjs', `${loads} it('asks', ${asks});`),
    },
  },
  playwright: {
    packages: ['@playwright/test'],
    files: {
      'playwright.config.js': `${loads} module.exports = {};`,
      ...twice('.spec.js', `require('@playwright/test').test('asks', ${asks});`),
    },
  },
  cucumber: {
    packages: ['@cucumber/cucumber'],
    files: {
      'cucumber.json': { default: { paths: ['*.feature'], require: ['steps.cjs'] } },
      'steps.cjs': `${loads} require('@cucumber/cucumber').Given('it asks', { timeout: -1 }, ${asks});`,
      ...twice('.feature', 'Feature: f\n  Scenario: s\n    Given it asks\n'),
    },
  },
};

describe.runIf(has('curl'))('with a client that runs as files load', () => {
  test.for(Object.keys(runners))('%s reaches only its copies', async (runner) => {
    const port = await freePort();
    const { heard } = await standIn(port);
    const { packages, files } = runners[runner];
    const url = `http://127.0.0.1:${port}`;
    const app = project(
      {
        '.assurerc.json': {
          assurances: { app: replacing(port) },
          suites: { e2e: { runner, shards: 2 } },
        },
        'package.json': {},
        'app.cjs': appAt(port),
        'ask.cjs': `require('node:child_process').spawnSync('curl', ['${url}/loading']);
          module.exports = async () => (await fetch('${url}')).text();`,
        ...files,
      },
      { packages },
    );
    const { code, output } = await app.run(['test']);
    expect({ code, heard }, output).toEqual({ code: 0, heard: [] });
  });
});
