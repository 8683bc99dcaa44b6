import { pathToFileURL } from 'node:url';
import { describe, expect, test } from 'vitest';
import { useBrowser } from '../support/browser.js';
import { has } from '../support/machine.js';
import { project } from '../support/project.js';
import { shared } from '../support/scope.js';
import { switchboard } from '../support/switchboard.js';

const secret = 'hunter2<&>"secret';
const tag = '<img src=x onerror=alert(1)>';

const cart = `Feature: Cart
  Scenario: Add an item
    Given all is well
  Scenario: Pay ${tag}
    Given a leak
  Scenario: Use a voucher
    Given a voucher
  Scenario: Empty the cart
    Given a second chance
`;

const steps = `const { Given } = require('@cucumber/cucumber');
let tries = 0;
Given('all is well', () => {});
Given('a leak', () => {
  console.log('::set-output name=a::b\\n##[error]forged');
  throw new Error('refused ${tag} ' + process.env.API_TOKEN + '\\n::error::forged\\x1b[2J');
});
Given('a second chance', () => { if (tries++ === 0) throw new Error('not yet'); });
`;

describe.runIf(has('chromium'))('every report of one run', () => {
  const open = useBrowser();

  const run = shared(async () => {
    const shop = project(
      {
        '.assurerc.json': {
          assurances: { seeded: { check: { file: 'seed' }, fix: 'echo > seed' } },
        },
        'features/cart.feature': cart,
        'features/steps.cjs': steps,
      },
      { packages: ['@cucumber/cucumber'] },
    );
    const env = {
      API_TOKEN: secret,
      GITHUB_ACTIONS: 'true',
      GITHUB_WORKSPACE: shop.root,
      GITHUB_STEP_SUMMARY: shop.path('summary.md'),
    };
    const files = ['--junit', 'junit.xml', '--html', 'report.html'];
    const args = ['test', '--workers', '1', '--retry', '1', '--order', 'random:42', ...files];
    return { shop, ...(await shop.run(args, { env })) };
  });

  test('the terminal tells the failures', async () => {
    const { code, output } = await run();
    expect(code).toBe(1);
    expect(output).toMatch(/✔ seeded +fixed/);
    expect(output).toMatch(
      /refused <img.*> \*\*\*[^]*Given\('a voucher'[^]*Flaky:\n↻ Empty the cart[^]*Workers: 1, busy \d+%.*\nSeed: .*random:42\nRerun: .*--failed.*\n\nFailed: 2 failed, 1 flaky, 1 passed\./,
    );
    expect(output).not.toContain('\x1b');
  });

  test('GitHub gets our annotations, and no forged command', async () => {
    const { output } = await run();
    const commands = output.split('\n').filter((line) => /^\s*::|##\[/.test(line));
    expect(commands.map((line) => line.split(',title')[0]).sort()).toEqual([
      '::error file=features/cart.feature,line=4',
      '::error file=features/cart.feature,line=6',
      '::warning file=features/cart.feature,line=8',
    ]);
  });

  test('JUnit counts the failures', async () => {
    const { shop } = await run();
    expect(shop.read('junit.xml')).toContain('<testsuites name="assure" tests="5" failures="2"');
  });

  test('the job summary has the verdict', async () => {
    const { shop } = await run();
    expect(shop.read('summary.md')).toContain('Failed: 2 failed, 1 flaky, 1 passed.');
  });

  test('none gives away a secret', async () => {
    const { shop, output } = await run();
    for (const text of [output, ...['junit.xml', 'summary.md', 'report.html'].map(shop.read)]) {
      expect(text).not.toContain('hunter2');
    }
  });

  test('the page shows the failures as text', async () => {
    const { shop } = await run();
    const { page, troubles } = await open(pathToFileURL(shop.path('report.html')).href);
    expect(await page.locator('#failures').innerText()).toContain(`refused ${tag} ***`);
    expect(await page.locator('#test-rows .row').count()).toBe(4);
    expect(await page.locator('.lanes rect.bad').count()).toBeGreaterThan(0);
    expect({ images: await page.locator('img').count(), troubles }).toEqual({
      images: 0,
      troubles: [],
    });
  });
});

test('a closed gate reads the same from a folder below, with paths that open from there', async () => {
  const shop = project({
    '.assurerc.json': {
      assurances: {
        accounts: { check: 'node sign-in.cjs', hint: 'ask for a new password' },
        catalogue: { check: { file: 'sign-in.cjs' }, needs: ['accounts'] },
      },
    },
    'sign-in.cjs': 'console.log("POST /sessions\\n403 Forbidden"); process.exitCode = 1;',
    'src/index.js': '',
  });
  const { code, output } = await shop.run(['--junit', 'junit.xml'], { cwd: 'src' });
  expect(code).toBe(3);
  expect(output).toMatchInlineSnapshot(`
    "✖ accounts  \`node sign-in.cjs\` exited with code 1               ../.assurerc.json:3
                │ POST /sessions
                │ 403 Forbidden
                Hint: ask for a new password
                Log:  ../.assure/logs/accounts.log
    ○ catalogue blocked by accounts

    Gate closed: 1 unmet, 1 blocked.
    "
  `);
  expect(shop.read('src/junit.xml')).toContain('tests="2" failures="1" errors="1"');
});

test('a broken config is red in every report', async () => {
  const shop = project({ '.assurerc.json': { assurances: { api: { chek: 'true' } } } });
  const { code, output } = await shop.run(['--junit', 'junit.xml', '--html', 'report.html']);
  expect(code).toBe(2);
  expect(output).toMatch(/^✖ .*chek[^]*\.assurerc\.json:4[^]*\nCannot run: 1 error\.\n$/);
  expect(shop.read('junit.xml')).toContain('tests="1" failures="0" errors="1"');
  expect(shop.read('report.html')).toContain('<h1>Cannot run</h1>');
});

test('under GitLab, JUnit gives paths from the top of the repository', async () => {
  const shop = project({ 'web/.assurerc.json': { assurances: { api: { check: 'exit 0' } } } });
  await shop.run(['--cwd', 'web', '--junit', 'r.xml'], { env: { CI_PROJECT_DIR: shop.root } });
  expect(shop.read('web/r.xml')).toContain('file="web/.assurerc.json"');
});

describe("an earlier run's report", () => {
  const earlier = '<?xml version="1.0"?>\n<testsuites name="assure" tests="1"/>';

  test('is gone before a check starts, so a killed run leaves none', async () => {
    const shop = project({
      '.assurerc.json': { assurances: { api: { check: 'node wait.cjs' } } },
      'wait.cjs': "require('./call.cjs')('api')",
      'junit.xml': earlier,
    });
    const board = await switchboard(shop);
    const run = shop.start(['--junit', 'junit.xml']);
    const call = await board.next('api');
    expect(shop.exists('junit.xml')).toBe(false);
    call.answer();
    await run.done;
  });

  test('is gone after a command line that is refused', async () => {
    const shop = project({ 'junit.xml': earlier });
    const { code } = await shop.run(['test', '--wrong', '--junit', 'junit.xml']);
    expect({ code, stays: shop.exists('junit.xml') }).toEqual({ code: 2, stays: false });
  });
});

describe('what is defined is shown by', () => {
  const shop = () =>
    project({
      '.assurerc.json': {
        assurances: {
          node: { check: { tool: 'node', version: '>=20' }, description: 'A recent Node' },
          api: { needs: ['node'], check: { tcp: 'localhost:3000' }, fix: { start: 'node api.js' } },
          end: {
            needs: ['api', 'build'],
            check: 'npm run -s migrated',
            shared: true,
            onDemand: true,
          },
        },
        suites: { unit: { command: 'vitest run {files}', files: ['test/*.js'], needs: ['node'] } },
      },
      'tasks/build.sh': '#!/bin/sh\n# needs: node\ntsc\n',
    });

  async function printed(...args) {
    const { code, stdout } = await shop().run(args);
    expect(code).toBe(0);
    return stdout;
  }

  test('list', async () => {
    expect(await printed('list')).toMatchInlineSnapshot(`
      "Assurances
        node   .assurerc.json:3
               about: A recent Node
               check: tool node >=20
        api    .assurerc.json:10
               needs: node
               check: tcp localhost:3000
               fix:   start node api.js
        end    .assurerc.json:21
               needs: api, build
               check: npm run -s migrated
               is:    on demand, shared

      Tasks
        build  tasks/build.sh
               needs: node
               run:   tasks/build.sh

      Suites
        unit   .assurerc.json:32
               needs: node
               run:   vitest run {files}
               files: test/*.js
      "
    `);
  });

  test('graph', async () => {
    expect(await printed('graph')).toMatchInlineSnapshot(`
      "node
      api          ← node
      build (task) ← node
      end          ← api, build
      "
    `);
  });

  test('graph as Mermaid', async () => {
    expect(await printed('graph', '--format', 'mermaid')).toMatchInlineSnapshot(`
      "flowchart LR
        n0(["node"])
        n1(["api"])
        n2["build"]
        n3(["end"])
        n0 --> n1
        n0 --> n2
        n1 --> n3
        n2 --> n3
      "
    `);
  });

  test('graph as DOT', async () => {
    expect(await printed('graph', '--format', 'dot')).toMatchInlineSnapshot(`
      "digraph assure {
        rankdir=LR;
        n0 [label="node"];
        n1 [label="api"];
        n2 [label="build", shape=box];
        n3 [label="end"];
        n0 -> n1;
        n0 -> n2;
        n1 -> n3;
        n2 -> n3;
      }
      "
    `);
  });
});
