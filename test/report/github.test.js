import { expect, test } from 'vitest';
import { reportToGithub } from '../../src/report/github.ts';
import { project } from '../support/project.js';
import { closedGate, failedSuite, largeSuite, node, run, scenario, suite } from './results.js';

function report(result, { before = '', summary = 'summary.md' } = {}) {
  const repo = project({ 'summary.md': before });
  let text = '';
  reportToGithub(result, {
    env: { GITHUB_WORKSPACE: repo.root, GITHUB_STEP_SUMMARY: repo.path(summary) },
    out: { write: (more) => (text += more) },
    root: repo.path('packages/shop'),
  });
  return { commands: text.split('\n').slice(0, -1), summary: repo.read('summary.md') };
}

test('a closed gate is annotated at its cause, by the path from the repository root', () => {
  const { commands, summary } = report(closedGate, { before: 'earlier\n' });
  expect(commands).toMatchInlineSnapshot(`
    [
      "::error file=packages/shop/assure/assure_accounts.ts,title=accounts::expected ann to sign in, got 403%0AHint: ask for a new staging password, then set ANN_PASSWORD%0ALog: .assure/logs/accounts.log%0APOST /sessions%0A403 Forbidden",
    ]
  `);
  expect(summary).toMatchSnapshot();
});

test('failed tests are errors and flaky ones warnings', () => {
  const heads = report(failedSuite).commands.map((line) => line.split('::')[1]);
  expect(heads).toMatchInlineSnapshot(`
    [
      "error title=features",
      "error file=packages/shop/features/cart.feature,line=9,title=Pay by card",
      "error file=packages/shop/features/cart.feature,line=15,title=Use voucher 0",
      "error file=packages/shop/features/cart.feature,line=21,title=Use voucher 1",
      "error title=features",
      "warning file=packages/shop/features/cart.feature,line=27,title=Flaky%3A Empty the cart",
    ]
  `);
});

test('a green run has no annotation', () => {
  expect(report(largeSuite(2)).commands).toEqual([]);
});

test('a red run always has an annotation', () => {
  expect(report({ ...largeSuite(2), exitCode: 5 }).commands).toEqual([
    '::error title=assure::Could not finish: 2 passed.',
  ]);
});

test("users' text stays text", () => {
  const message = '100%\r\n::add-mask::x\n\n</pre><img src=x>\n\n# [link](x)';
  const { commands, summary } = report(run({ assurances: [node('a,b::c', 'unmet', { message })] }));
  expect(commands).toEqual([
    '::error file=packages/shop/.assurerc.json,title=a%2Cb%3A%3Ac::100%25%0A::add-mask::x%0A%0A</pre><img src=x>%0A%0A# [link](x)',
  ]);
  expect(summary).not.toContain('<img');
  for (const line of summary.split('\n')) expect(line).toMatch(/^$|^<(h3|details|table)/);
});

test("it keeps within GitHub's limits", () => {
  const result = largeSuite(2000, () => 'failed');
  for (const one of result.suites[0].tests) one.message = '<'.repeat(10_000);
  const { commands, summary } = report(result, { before: 'x'.repeat(900_000) });
  expect(commands).toHaveLength(10);
  expect(Buffer.byteLength(summary)).toBeLessThan(2 ** 20);
  expect(summary).toContain('Failed: 2000 failed.');
});

test('a summary that cannot be written is a warning', () => {
  const { commands } = report(largeSuite(1), { summary: 'missing/summary.md' });
  expect(commands).toEqual([expect.stringMatching(/^::warning::The job summary was not written/)]);
});

test.for([
  '    at Context.<anonymous> (test/a.test.js:7:9)',
  '    at async file:///my%20app/web/test/a.test.js:7:9',
  '    at check (C:\\app (old)\\web\\test\\a.test.js:7:9)',
  ' ❯ check test/a.test.js:7:9',
  '  File "/app/web/test/a.test.js", line 7, in test_sum',
  '# ./test/a.test.js:7:in `block`',
  'test/a.test.js:7: AssertionError',
])('a test with no line of its own is annotated at the frame %s', (frame) => {
  const others = ['/app/web/test/data.test.js', '/app/node_modules/x/web/test/a.test.js'];
  const message = ['Error: broken', ...others.map((path) => `    at ${path}:3:1`), frame].join(
    '\n',
  );
  const tests = [scenario(undefined, 'sums', 'failed', { file: 'web/test/a.test.js', message })];
  const [command] = report(run({ suites: [suite('failed', tests)] })).commands;
  expect(command).toContain('a.test.js,line=7,');
});
