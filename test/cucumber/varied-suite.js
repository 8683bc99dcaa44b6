// A project that uses most of what cucumber-js offers, with every kind of result.
import { feature } from '../support/cucumber.js';

const support = `
const assert = require('node:assert');
const { Readable } = require('node:stream');
const c = require('@cucumber/cucumber');
const { Given } = c;

c.setWorldConstructor(class extends c.World { trail = []; });
c.defineParameterType({ name: 'colour', regexp: /red|blue/, transformer: async (name) => name.toUpperCase() });
c.setDefinitionFunctionWrapper((fn, options) => (options?.muted ? () => {} : fn));
c.BeforeAll(function () { this.parameters.begun = true; });
c.AfterAll(() => {});
c.Before({ name: 'first' }, function () { this.trail.push('before'); });
c.Before('@skip', () => 'skipped');
c.Before('@bad-before', () => { throw new Error('no set-up'); });
c.BeforeStep(function () { this.trail.push('('); });
c.AfterStep(function () { this.trail.push(')'); });
c.AfterStep('@bad-step-hook', () => { throw new Error('no screenshot'); });
c.After(function ({ result, willBeRetried }) { this.log([...this.trail, result?.status, willBeRetried].join(' ')); });
c.After('@bad-after', () => { throw new Error('no tidying'); });

const tries = {};
Given('it passes', () => {});
Given('it fails', () => { throw new Error('no <good> & "bad"'); });
Given('it is pending', () => 'pending');
Given('it skips', () => 'skipped');
Given('it is ambiguous', () => {});
Given(/^it is ambig.*$/, () => {});
Given('it is muted', { wrapperOptions: { muted: true } }, () => assert.fail());
Given('it times out', { timeout: 10 }, () => new Promise(() => {}));
Given('it calls back', (done) => { setImmediate(done); });
Given('it throws later', (done) => { setImmediate(() => { throw new Error('later'); }); });
Given('it throws a string', () => Promise.reject('just text'));
Given('{word} passes on try {int}', (name, wanted) => {
  if ((tries[name] = (tries[name] ?? 0) + 1) < wanted) throw new Error('not yet');
});
Given('{colour} is {string}', (colour, text) => { if (colour !== text) throw new Error(colour); });
Given('the parameters are there', () => assert.deepEqual(c.world.parameters, { site: 'shop', begun: true }));
Given('a table:', function (table) { this.attach(JSON.stringify(table.hashes()), 'application/json'); });
Given('a text:', function (text) { this.attach(text); });
Given('it attaches', async function () {
  this.attach(Buffer.from([0, 255, 1]), { mediaType: 'application/octet-stream', fileName: 'a.bin' });
  await this.attach(Readable.from([Buffer.from('streamed é')]), 'text/plain');
  this.link('http://127.0.0.1/order/1');
});
Given('ça marche', () => {});
`;

const shapes = `@shapes
Feature: Shapes
  Every form that Gherkin has.

  Background:
    Given it passes

  Scenario: arguments
    Given a table:
      | name | note  |
      | ann  | a\\|b |
    And a text:
      """markdown
      # </script> é
      """

  Scenario Outline: <colour> outline
    Then <colour> is "<text>"

    Examples: right
      | colour | text |
      | red    | RED  |
      | blue   | BLUE |

    @wrong
    Examples: wrong
      | colour | text |
      | red    | BLUE |

  Rule: A rule
    Background:
      Given it calls back

    Example: twin
      * it passes

    Example: twin
      * it fails
`;

export const variedSuite = {
  'features/support/all.js': support,
  'features/shapes.feature': shapes,
  'features/français.feature':
    '# language: fr\nFonctionnalité: Été\n  Scénario: accentué\n    Soit ça marche\n',
  'features/notes.feature.md':
    '# Feature: Markdown\n\nProse.\n\n## Scenario: in prose\n\n* Given it passes\n',
  'features/empty.feature': '# Nothing yet.\n',
  'features/results.feature': feature({
    fails: ['it passes', 'it fails', 'it passes'],
    pending: ['it is pending', 'it passes'],
    skips: ['it skips', 'it fails'],
    undefined: ['it is missing 3 "things"', 'it passes'],
    'skips, then undefined': ['it skips', 'it is missing'],
    ambiguous: 'it is ambiguous',
    wrapped: 'it is muted',
    'times out': 'it times out',
    'throws later': 'it throws later',
    'throws a string': 'it throws a string',
    parameters: 'the parameters are there',
    attachments: 'it attaches',
    '@skip skipped by a hook': 'it fails',
    '@bad-before Before fails': 'it passes',
    '@bad-after After fails': 'it passes',
    '@bad-step-hook AfterStep fails': 'it passes',
    '@retry flaky': 'one passes on try 2',
    '@retry hopeless': 'two passes on try 9',
    'not retried': 'three passes on try 2',
    '@wip left out': 'it fails',
  }),
  'class-formatter.cjs': `
    const { Formatter, formatterHelpers } = require('@cucumber/cucumber');
    module.exports = class extends Formatter {
      constructor(options) {
        super(options);
        options.eventBroadcaster.on('envelope', ({ testCaseFinished }) => {
          if (!testCaseFinished) return;
          const { testSteps, testCase } = formatterHelpers.parseTestCaseAttempt({
            snippetBuilder: this.snippetBuilder,
            supportCodeLibrary: this.supportCodeLibrary,
            testCaseAttempt: this.eventDataCollector.getTestCaseAttempt(testCaseFinished.testCaseStartedId),
          });
          const steps = testSteps.map(({ result, actionLocation, snippet }) => [result.status, actionLocation, snippet]);
          this.log(JSON.stringify([options.parsedArgvOptions.mine, testCase, steps]) + '\\n');
        });
      }
    };`,
  'plugin-formatter.mjs': `
    export default { type: 'formatter', formatter({ on, write }) {
      on('message', ({ testStepFinished: step }) => step && write(step.testStepResult.status + '\\n'));
      return () => write('the end\\n');
    } };`,
};
