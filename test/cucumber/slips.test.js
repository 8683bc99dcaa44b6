import { describe, expect, test } from 'vitest';
import { refuseMistypedTag, scenarioTags, tagMeantBy } from '../../src/suite/near-misses.ts';
import { cucumberProject, feature } from '../support/cucumber.js';

describe('a near miss of a tag', () => {
  test.for(
    Object.entries({
      '@Fix': '@fix',
      '@fixer': '@fix',
      '@fixes': '@fix',
      '@fxi': '@fix',
      '@fix:db': '@fix',
      '@fix,': '@fix',
      '@Disruptive': '@disruptive',
      '@distruptive': '@disruptive',
      '@read-only': '@readonly',
      '@readOnly': '@readonly',
      '@onDemand': '@on-demand',
      '@shared=true': '@shared',
      '@need:db': '@needs:db',
      '@needs=db': '@needs:db',
      '@timeout(2m)': '@timeout:2m',
      '@wait30s': '@wait:30s',
    }),
  )('%s is taken for %s', ([tag, meant]) => {
    expect(tagMeantBy(tag)).toBe(meant);
  });

  test.for(['@fix', '@needs:db', '@fixture', '@fixme', '@mock:api', '@user:ann', '@os:mac', '@1'])(
    '%s is left alone',
    (tag) => {
      expect(tagMeantBy(tag)).toBeUndefined();
    },
  );

  test.for(['@need:db', '@Needs:db', '@locks:db', '@lock=db', '@use(ann)', '@trigger:sale'])(
    '%s is refused on a test',
    (tag) => expect(() => refuseMistypedTag(tag, scenarioTags)).toThrow('Did you mean'),
  );

  test.for(['@use2fa', '@use("sass:math")', '@need', '@wait=5'])("%s may be a test's own", (tag) =>
    expect(() => refuseMistypedTag(tag, scenarioTags)).not.toThrow(),
  );
});

const outline = 'Feature: f\n  Scenario: s\n    Given <x>\n    Examples:\n      | x |\n';

test.for(
  Object.entries({
    'a fixer tagged @Fix': {
      file: 'features/assure_db.feature',
      text: feature({ seeded: 'it passes', '@Fix reset': 'it passes' }),
      says: 'Did you mean @fix?',
    },
    'a fixer beside a mistyped @assure': {
      file: 'features/db.feature',
      text: feature({ '@Assure seeded': 'it passes', '@fix reset': 'it passes' }),
      says: 'Did you mean @assure?',
    },
    'a feature tagged @read-only': {
      file: 'features/assure_db.feature',
      text: feature({ seeded: 'it passes' }, '@read-only'),
      says: 'Did you mean @readonly?',
    },
    '@readonly on one scenario': {
      file: 'features/assure_db.feature',
      text: feature({ '@readonly seeded': 'it passes', other: 'it passes' }),
      says: 'only on the Feature',
    },
    'a test tagged @need:db': {
      file: 'features/mail.feature',
      text: feature({ '@need:db sends': 'it passes' }),
      says: 'Did you mean @needs:db?',
    },
    'a first step in lower case': {
      file: 'features/assure_db.feature',
      text: 'Feature: f\n  Scenario: s\n    given it fails\n    Then it passes\n',
      says: '"given it fails" would never run',
    },
    'Examples with no rows': { file: 'features/assure_db.feature', text: outline, says: 'no rows' },
    "an assurance outside Cucumber's paths": {
      file: 'e2e/assure_db.feature',
      text: feature({ seeded: 'it fails' }),
      says: "outside Cucumber's paths",
    },
  }),
)('%s is exit 2 before a step runs', async ([, { file, text, says }]) => {
  const app = cucumberProject({ 'features/a.feature': feature({ a: 'it passes' }), [file]: text });
  const { code, result } = await app.json(['--no-fix']);
  expect({ code, error: result.error, anyRan: app.exists('ran.log') }).toMatchObject({
    code: 2,
    error: { file, message: expect.stringContaining(says) },
    anyRan: false,
  });
});

test('a check scenario with no steps is an error, and runs no fixer', async () => {
  const app = cucumberProject({
    'features/assure_db.feature': feature({ seeded: [], '@fix reset': 'it passes' }),
  });
  const { result } = await app.json();
  expect({ status: result.assurances[0].status, anyRan: app.exists('ran.log') }).toEqual({
    status: 'error',
    anyRan: false,
  });
});
