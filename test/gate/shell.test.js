import { describe, expect, test } from 'vitest';
import { byName } from '../support/cucumber.js';
import { project, statuses } from '../support/project.js';
import { shared, testFields } from '../support/scope.js';

const checks = (commands, more) =>
  Object.fromEntries(Object.entries(commands).map(([name, check]) => [name, { check, ...more }]));
const all = (cases, status) => Object.fromEntries(Object.keys(cases).map((name) => [name, status]));

const failing = {
  line: 'false\ntrue',
  pipe: 'false | true',
  middle: 'echo a | (cat; exit 3) | cat',
  last: 'true | false',
  'after-match': '(echo ok; exit 1) | grep -q ok',
  'inside-part': '{ false; echo a; } | cat',
  substitution: 'rows="$(false | cat)"',
  condition: 'if false | cat; then exit 0; else exit 1; fi',
  negated: '! yes | grep -q y',
};
const holding = {
  endless: 'yes | cat | head -n 1',
  'own-exit-code': `(trap '' PIPE; while echo yyyyyyyyyyyyyyyy; do :; done; exit 23) | grep -q y`,
  follower: 'echo ready > f.log; tail -f f.log | grep -q ready',
  handled: 'false | cat || true',
  'here-document': 'cat <<END | grep -q "^b|c$" # why\n$(echo b | cat)|c\nEND',
  'last-code': '(exit 7) || echo $? | grep -qx 7',
  'case-pattern': 'case b in a|b) echo `echo é | cat` | grep -q é;; esac',
  'opted-out': 'set +e; false; true',
};
const scripts = {
  'assure/assure_script-line.sh': 'false\necho ok',
  'assure/assure_script-pipe.sh': '#!/usr/bin/env bash\r\nfalse |& cat\r\n',
  'assure/assure_script-ok.sh':
    '#!/bin/bash\nset -u\nf() { yes | head -n 1; }\n[[ $(f) = y && ${BASH_SOURCE[0]} = */assure_script-ok.sh ]]',
  'assure/assure_bashism.sh': '#!/bin/sh\necho "$0: 1: [[: not found" >&2',
};

describe('an early failure', () => {
  const run = shared(async () => {
    const assurances = checks({ ...failing, ...holding });
    return (await project({ ...scripts, '.assurerc.json': { assurances } }).json()).result;
  });

  testFields('the status of %s', async () => statuses((await run()).assurances), {
    ...all(failing, 'unmet'),
    ...all(holding, 'held'),
    'script-line': 'unmet',
    'script-pipe': 'unmet',
    'script-ok': 'held',
    bashism: 'error',
  });

  test('a pipeline has the exit code of the part that failed', async () => {
    expect(byName((await run()).assurances).middle.message).toContain('exited with code 3');
  });

  test('a fixer stops at its first failure', async () => {
    const assurances = { a: { check: 'test -f done', fix: 'false | cat\ntouch done' } };
    const app = project({ '.assurerc.json': { assurances } });
    expect({ code: (await app.run()).code, wentOn: app.exists('done') }).toEqual({
      code: 3,
      wentOn: false,
    });
  });

  test('a command suite fails through a pipe', async () => {
    const suites = { unit: { command: 'false | tee /dev/null' } };
    const app = project({ '.assurerc.json': { suites } });
    expect((await app.run(['test'])).code).toBe(1);
  });
});

describe('a slip, told from a finding', () => {
  const unparsable = {
    quote: 'test -f "x',
    unreached: 'false || exit 1\nif true; then',
    substitution: 'test ${a b}',
    bracket: '[ -f x',
    'npm-script': 'npm run -s migratd',
    'node-bug': 'node -e "conect()"',
    'node-syntax': 'node broken.cjs',
    unset: '$NO_SUCH_COMMAND',
    typo: 'psqll | cat',
    negated: '! pgrepp migrate',
    captured: 'test -z "$(prismaa pending)"',
    'typo-after-asking': 'command -v sh && psqll 2>/dev/null',
    'exit-125': 'exit 125',
    'exit-126': 'exit 126',
  };
  const findings = {
    asked: 'command -v no-such-tool >/dev/null 2>&1',
    'exit-2': 'grep x nowhere',
    'sql-error': 'echo "ERROR:  syntax error at or near x"; exit 2',
    'node-module': `node -e "require('not-installed')"`,
    'node-json': `node -e "JSON.parse('')"`,
  };
  const run = shared(async () => {
    const app = project({
      'package.json': { scripts: { migrated: 'true' } },
      'broken.cjs': 'if (',
      'assure/assure_script.sh': 'exit 1\nfi',
      'assure/fix_script.sh': 'touch needless',
      '.assurerc.json': {
        assurances: {
          ...checks(unparsable, { fix: 'touch needless' }),
          ...checks(findings),
        },
      },
    });
    return { app, ...(await app.json()) };
  });

  testFields('the status of %s', async () => statuses((await run()).result.assurances), {
    ...all(unparsable, 'error'),
    ...all(findings, 'unmet'),
    script: 'error',
  });

  test('a check that could not look runs no fixer', async () => {
    expect((await run()).app.exists('needless')).toBe(false);
  });

  test('a program that is not found names the ways to ask for one', async () => {
    const { message } = (await run()).result.assurances.find(({ name }) => name === 'typo');
    expect(message).toMatch(/command -v NAME.*"tool" probe/);
  });

  test('no result has the inner fields of an answer', async () => {
    expect(JSON.stringify((await run()).result.assurances)).not.toMatch(
      /exitCode|notStarted|notFound/,
    );
  });
});
