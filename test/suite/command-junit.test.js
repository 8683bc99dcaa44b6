import { describe, expect, test } from 'vitest';
import { parseJunit } from '../../src/runners/command/junit-xml.ts';
import { Locator } from '../../src/runners/command/locate.ts';
import { joinReruns } from '../../src/runners/command/reruns.ts';
import { settleTodo } from '../../src/runners/command/unrun.ts';
import { project } from '../support/project.js';

const suite = (attributes, ...cases) => `<testsuite ${attributes}>${cases.join('')}</testsuite>`;
const one = (attributes, inside = '') => `<testcase ${attributes}>${inside}</testcase>`;
const failure = '<failure message="why"/>';
const read = (xml, succeeded = true) => joinReruns(parseJunit(xml).cases, succeeded);
const statusesOf = (cases) => cases.map(({ name, status }) => `${name}: ${status}`);

test.for([
  {
    shape: "GoogleTest's disabled test",
    xml: suite(
      '',
      one('name="a" status="notrun" result="suppressed"'),
      one('name="b" status="run"'),
    ),
    seen: ['a: skipped', 'b: passed'],
  },
  {
    shape: 'a status with no element',
    xml: suite('', one('name="a" status="disabled"'), one('name="b" status="fail"')),
    seen: ['a: skipped', 'b: failed'],
  },
  {
    shape: "Eclipse's ignored test",
    xml: `<testrun>${suite('ignored="1"', one('name="a" ignored="true"'))}</testrun>`,
    seen: ['a: skipped'],
  },
  {
    shape: "Surefire's flake, which it counts as a failure",
    xml: suite('failures="1"', one('name="a"', '<flakyFailure message="why"/>')),
    seen: ['a: flaky'],
  },
  {
    shape: 'reruns that all failed',
    xml: suite('', one('name="a"', `${failure}<rerunFailure/>`)),
    seen: ['a: failed'],
  },
  {
    shape: "Gradle's and gotestsum's rerun",
    xml: suite('failures="1"', one('name="a"', failure), one('name="b"'), one('name="a"')),
    seen: ['b: passed', 'a: flaky'],
  },
  {
    shape: 'a failure after a pass',
    xml: suite('', one('name="a"'), one('name="a"', failure)),
    seen: ['a: passed', 'a: failed'],
  },
  {
    shape: 'one name in two browsers',
    xml: `<testsuites>${suite('hostname="x"', one('name="a"', failure))}${suite('hostname="y"', one('name="a"'))}</testsuites>`,
    seen: ['a: failed', 'a: passed'],
  },
  {
    shape: "pytest's blank attempts",
    xml: suite(
      'name="pytest"',
      ...['a', 'a', 'b'].map((n) => one(`name="${n}"`)),
      one('name="b"', failure),
    ),
    seen: ['a: flaky', 'b: failed'],
  },
  {
    shape: 'the test in which pytest was stopped',
    xml: suite('name="pytest"', one('name="a"'), one('time="0.000"')),
    seen: ['a: passed'],
  },
  {
    shape: "Ant's class that does not load",
    xml: suite('name="Cart" errors="1"', '<error message="why"/>'),
    seen: ['Cart: failed'],
  },
])('$shape', ({ xml, seen }) => {
  expect(statusesOf(read(xml))).toEqual(seen);
});

describe('a failure and then a pass of one name', () => {
  const xml = suite('', one('name="a" time="1"', failure), one('name="a" time="0,5"'));

  test('is one test, with the reason and the time of both attempts', () => {
    expect(read(xml)).toMatchObject([{ attempts: 2, message: 'why', durationMs: 1500 }]);
  });

  test('stays a failure if the runner failed', () => {
    expect(statusesOf(read(xml, false))).toEqual(['a: failed', 'a: passed']);
  });
});

describe("Jest's to-do, beside a test that took no time", () => {
  const cases = [one('name="quick" time="0"'), one('name="cart later" time="0"')];
  const xml = `<testsuites name="jest tests">${suite('tests="1" skipped="0" timestamp="x"', ...cases)}</testsuites>`;
  const settled = (source) => {
    const root = project({ 'a.js': source }).path('.');
    return statusesOf(read(xml).map((each) => settleTodo({ ...each, file: 'a.js' }, root)));
  };

  test('is told apart by its title in the file', () => {
    expect(settled("test.todo('later');")).toEqual(['quick: passed', 'cart later: skipped']);
  });

  test('is no pass when the title is computed', () => {
    expect(settled('test.todo(title);')).toContain('cart later: skipped');
  });
});

test.for([
  {
    runner: 'Cypress',
    xml: `<testsuites>${suite('name="Root Suite" file="e2e/b.cy.js"')}${suite('name="page"', one('name="x"'))}</testsuites>`,
    file: 'e2e/b.cy.js',
  },
  {
    runner: 'Surefire',
    xml: suite('', one('classname="shop.CartTest$Totals" name="x"')),
    file: 'src/test/java/shop/CartTest.java',
  },
  {
    runner: 'RSpec',
    xml: suite('name="rspec"', one('file="./spec/a_spec.rb" name="x"')),
    file: 'spec/a_spec.rb',
  },
  {
    runner: 'PHPUnit in a container',
    xml: suite('file="/in/a/container/tests/ATest.php"', one('name="x"')),
    file: 'tests/ATest.php',
  },
  {
    runner: 'pytest rooted above the project',
    xml: suite('name="pytest"', one('classname="api.tests.test_a.TestA" name="x"')),
    file: 'tests/test_a.py',
  },
])('a test is found in its file under $runner', ({ xml, file }) => {
  const root = project({}).path('.');
  const files = ['e2e/a.cy.js', file];
  const [{ clues }] = read(xml);
  expect(new Locator(files, root, root).fileOf(clues, new Set(files))).toBe(file);
});

test.for([
  { clue: 'tests.test_a.TestA', file: 'tests/test_a.py' },
  { clue: 'cart/a.spec.ts', file: 'e2e/cart/a.spec.ts' },
])('a suite with no "files" finds $clue', ({ clue, file }) => {
  const root = project({ [file]: '' }).path('.');
  expect(new Locator([], root, root).fileOf([clue], new Set())).toBe(file);
});
