import fc from 'fast-check';
import { XMLParser, XMLValidator } from 'fast-xml-parser';
import { describe, expect, test } from 'vitest';
import { renderJunit } from '../../src/report/junit.ts';
import { closedGate, failedSuite, node, run, scenario, suite } from './results.js';

const parser = new XMLParser({
  ignoreAttributes: false,
  attributeNamePrefix: '',
  trimValues: false,
  isArray: (name) => name === 'testsuite' || name === 'testcase',
});

function read(result, options) {
  const xml = renderJunit(result, options);
  expect(XMLValidator.validate(xml)).toBe(true);
  const { testsuites } = parser.parse(xml);
  return { xml, totals: testsuites, cases: testsuites.testsuite.flatMap((one) => one.testcase) };
}

test('assurances, tasks and tests', () => {
  expect(renderJunit(failedSuite)).toMatchSnapshot();
});

const passing = {
  assurances: [node('api', 'fixed')],
  suites: [
    suite(
      'passed',
      ['passed', 'flaky', 'skipped'].map((s, i) => scenario(i, s, s)),
    ),
  ],
};

test.each([
  ['a green run', 0, run(passing)],
  ['a closed gate', 2, closedGate],
  ['a check that could not tell', 1, run({ assurances: [node('api', 'error')] })],
  ['a failed task', 1, run({ tasks: [node('build', 'failed')] })],
  ['drift', 1, run({ ...passing, drift: [{ name: 'api', message: 'refused' }] })],
  [
    'a suite error',
    1,
    run({ suites: [{ ...passing.suites[0], status: 'failed', errors: ['x'] }] }),
  ],
  ['a suite that never started', 1, run({ suites: [suite('blocked', [])] })],
  ['a test that was not run', 1, run({ suites: [suite('failed', [scenario(1, 'a', 'not-run')])] })],
  ['a blocked test', 1, run({ suites: [suite('failed', [scenario(1, 'a', 'blocked')])] })],
  ['an error', 1, run({ ...passing, exitCode: 130, error: { message: 'interrupted' } })],
  ['a red exit code alone', 1, run({ ...passing, exitCode: 5 })],
])('%s has %i red cases', (_, red, result) => {
  const { totals, cases } = read(result);
  expect(cases.filter((one) => one.failure ?? one.error)).toHaveLength(red);
  expect(Number(totals.failures) + Number(totals.errors)).toBe(red);
  expect(Number(totals.tests)).toBe(cases.length);
});

test("an outline's examples get names of their own", () => {
  const tests = ['passed', 'failed', 'passed'].map((status, i) => scenario(i, 'Add', status));
  const { cases } = read(run({ suites: [suite('failed', tests)] }));
  expect(cases.map(({ name }) => name)).toEqual(['Add', 'Add #2', 'Add #3']);
});

const failing = (text) =>
  run({
    suites: [suite('failed', [scenario(1, text, 'failed', { message: text })], { name: text })],
  });

test.each(['true', `<a b="c">&amp; 'd' ]]> <!-- é 🛒`])('the name %s survives', (name) => {
  const [only] = read(failing(name)).cases;
  expect({ name: only.name, message: only.failure.message }).toEqual({ name, message: name });
});

test('it holds only characters that XML 1.0 allows', () => {
  const odd = fc.constantFrom(
    '\0',
    '\x0b',
    '\x1b[31m',
    '\ud800',
    '\udc00',
    '\uffff',
    '<',
    '&',
    '"',
  );
  const texts = fc.string({ unit: fc.oneof(odd, fc.string({ unit: 'binary', maxLength: 2 })) });
  const property = fc.property(texts, (text) => {
    expect(read(failing(text)).xml).toMatch(
      /^[\t\n\x20-\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]*$/u,
    );
  });
  fc.assert(property, { seed: 3, numRuns: 200 });
});

test('no two cases have one name, whatever they are called and whichever suite they are in', () => {
  const named = (...names) => names.map((name, i) => scenario(i, name, 'passed'));
  const suites = [
    suite('passed', named('Add', 'Add', 'Add #2')),
    suite('passed', named('Add', 'Add #2'), { name: 'firefox' }),
  ];
  const names = read(run({ suites })).cases.map(({ name }) => name);
  expect(names).toEqual(['Add', 'Add #3', 'Add #2', 'Add #4', 'Add #2 #2']);
});

test("the reason for a skip is its element's text, where GitLab reads it", () => {
  const tests = [scenario(1, 'a', 'skipped', { message: 'no printer' })];
  const [{ skipped }] = read(run({ suites: [suite('passed', tests)] })).cases;
  expect(skipped).toEqual({ message: 'no printer', '#text': 'no printer' });
});

test('the first attachment is the screenshot', () => {
  const attachments = ['trace.zip', 'shot.png'].map((path) => ({ name: path, path }));
  const tests = [scenario(1, 'a', 'failed', { attachments })];
  const { cases } = read(run({ suites: [suite('failed', tests)] }), { pathOf: (p) => `web/${p}` });
  expect(cases[0]['system-out']).toBe('[[ATTACHMENT|web/shot.png]]\n[[ATTACHMENT|web/trace.zip]]');
});

describe('a report that would be too large', () => {
  const output = `${'"é🛒" '.repeat(500)}last`;
  const message = `first\n${'<'.repeat(2000)}`;
  const attachments = [{ name: 'shot', path: 'shot.png' }];
  const tests = ['passed', 'passed', 'failed'].map((status, i) =>
    scenario(i, `t${i}`, status, { output, ...(status === 'failed' && { message, attachments }) }),
  );
  const result = run({ suites: [suite('failed', tests)] });

  test("loses the start of passing tests' output first", () => {
    const [passed, , failed] = read(result, { mostBytes: 36_000 }).cases;
    expect(passed['system-out']).toMatch(/^\[cut to keep the report small]\n.+last$/);
    expect(failed).toEqual(read(result).cases[2]);
  });

  test('fits any limit, and keeps every case with its cause and attachment', () => {
    const property = fc.property(fc.integer({ min: 1500, max: 60_000 }), (mostBytes) => {
      const { xml, cases } = read(result, { mostBytes });
      expect(Buffer.byteLength(xml)).toBeLessThanOrEqual(mostBytes);
      expect(xml.isWellFormed()).toBe(true);
      expect(cases[2].failure['#text']).toMatch(/^first/);
      expect(cases[2]['system-out']).toContain('[[ATTACHMENT|shot.png]]');
    });
    fc.assert(property, { seed: 5, numRuns: 40 });
  });
});
