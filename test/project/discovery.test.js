import { symlinkSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { project, statuses } from '../support/project.js';
import { refusal, savedAs } from './helpers.js';
import { shared } from '../support/scope.js';

test('scripts and modules are found, and helpers and clutter are not', async () => {
  const app = project({
    'assure/db/assure_db.sh':
      '#!/bin/sh\n# Note: slow.\n\n# needs: build\n# Needs: café\ntest -f db',
    'assure/db/fix_db.js': '#!/usr/bin/env node\nrequire("fs").writeFileSync("db", "")',
    'assure/db/fix_db.sql': 'select 1;',
    'assure/db/assure_db.sh~': '#!/bin/sh\nexit 1',
    'assure/assure_cafe\u0301.sh': '. assure/lib.sh',
    'assure/lib.sh': 'true',
    'assure/assure_probe.mjs': 'export default { needs: ["db"], check: { file: "db" } }',
    'assure/_assure_off.sh': 'exit 1',
    'assure/fixtures.ts': 'export const users = [];',
    'assure/assure.steps.js': '',
    'assure/README.md': '# Assurances',
    'tasks/build.js': '#!/usr/bin/env node\n// needs: clean\nconsole.log("built")',
    'tasks/clean.mjs': 'export default () => {}',
    'tasks/notes.txt': 'not a task',
    'elsewhere/assure_linked.sh': 'true',
  });
  symlinkSync(app.path('elsewhere'), app.path('assure/linked'), 'junction');
  symlinkSync(app.path('assure'), app.path('assure/db/loop'), 'junction');
  const { result } = await app.json();
  expect(statuses(result.assurances)).toEqual({
    café: 'held',
    db: 'fixed',
    linked: 'held',
    probe: 'held',
  });
  expect(statuses(result.tasks)).toEqual({ clean: 'passed', build: 'passed' });
  expect(result.assurances.find(({ name }) => name === 'db').needs).toEqual(['build', 'café']);
});

describe('header comments set the options', () => {
  const run = shared(async () => {
    const hang = 'exec node -e "setInterval(() => {}, 1000)"';
    const app = project({
      '.assurerc.json': { dirs: { assure: 'checks' }, suites: { unit: { command: 'true' } } },
      'checks/assure_polled.sh':
        '# wait: 1m\n# interval: 1ms\necho >> tries; test $(wc -l < tries) -ge 3',
      'checks/assure_slow.sh': `# timeout: 50ms # it should be quick\n# hint: See: http://wiki #db\n${hang}`,
      'checks/assure_stuck.sh': 'false',
      'checks/fix_stuck.sh': `# timeout: 60ms\n${hang}`,
      'checks/assure_rare.sh': '# on-demand\n# shared\n# disruptive: false\nfalse',
    });
    return (await app.json(['test'])).result.assurances;
  });

  const named = async (name) => (await run()).find((one) => one.name === name);

  test('wait and interval', async () => {
    expect((await named('polled')).status).toBe('held');
  });

  test("a check's timeout and hint", async () => {
    expect(await named('slow')).toMatchObject({
      message: expect.stringContaining('after 50ms'),
      hint: 'See: http://wiki #db',
    });
  });

  test("a fixer's timeout", async () => {
    expect((await named('stuck')).message).toContain('after 60ms');
  });

  test('on-demand', async () => {
    expect((await run()).map(({ name }) => name)).toEqual(['polled', 'slow', 'stuck']);
  });
});

const script = '#!/bin/sh\nfalse';
const nodeScript = '#!/usr/bin/env node\nprocess.exit(1)';
const check = { 'assure/assure_db.sh': 'true' };

// prettier-ignore
test.each([
  ['assure/assure-db.sh', script, 'Rename it assure_db.sh'],
  ['assure/deep/Assure_DB.ts', 'export default {}', 'Rename it assure_DB.ts'],
  ['assure/db.assure.js', 'export default {}', 'Rename it assure_db.js'],
  ['assure/db.sh', script, 'Rename it assure_db.sh'],
  ['assure/assure_db.py', 'exit(1)', 'nothing says how to run it'],
  ['assure/assure_db.Feature', 'Feature: db', 'Rename it assure_db.feature'],
  ['assure/assure_db copy.sh', script, 'would be named "db copy"'],
  ['assure/fix_db.sh', script, 'it has no check beside it'],
  ['assure/other/fix_db.sh', script, 'Rename it assure/fix_db.sh', check],
  ['assure/fix_db.sh', script, 'assure/assure_db.js is not a script', { 'assure/assure_db.js': '' }],
  ['assure/fix_db.sh', script, 'has two fixers', { ...check, 'assure/fix_db': script }],
  ['assure/assure_db.sh', '#!/bin/sh\n# to do\n', 'has no commands'],
  ['assure/assure_db.js', savedAs['UTF-16'](nodeScript), 'saved as UTF-16'],
  ['assure/assure_db.js', savedAs['a BOM and CRLF'](nodeScript), 'byte-order mark before'],
  ['assure/assure_db.mjs', 'export const check = () => false', 'default export'],
  ['assure/assure_db.mjs:1', Buffer.from('export default { check: "test -d café" }', 'latin1'), 'neither UTF-8'],
  ['assure/assure_db.mjs:2', 'export default { check() {},\n need: [] }', 'Did you mean "needs"?'],
  ['assure/assure_db.sh:2', '#!/bin/sh\n# need: api\ntrue', 'Did you mean "needs"?'],
  ['assure/assure_db.sh:1', '# depends: api\ntrue', 'Did you mean "needs"?'],
  ['assure/assure_db.sh:1', '# needs api, queue\ntrue', 'lacks its colon'],
  ['assure/assure_db.sh:1', '# needs: api,\n#   queue\ntrue', 'ends in a comma'],
  ['assure/assure_db.sh:2', 'set -e\n# needs: api\ntrue', 'below the first command'],
  ['assure/assure_db.sh:2', 'set -e\n# disruptive\ntrue', 'below the first command'],
  ['assure/assure_db.sh:1', Buffer.from('# hint: café\ntrue', 'latin1'), 'not UTF-8'],
  ['assure/assure_db.sh:1', '# disruptve\ntrue', 'Did you mean "disruptive"?'],
  ['assure/assure_db.sh:1', '# timeout: 30\ntrue', 'timeout must be a duration'],
  ['assure/fix_db.sh:1', '# needs: api\ntrue', 'belongs in the header of assure/assure_db.sh', check],
])('%s (case %#) is not passed over', async (place, content, words, others = {}) => {
  const error = await refusal({ [place.split(':')[0]]: content, ...others });
  expect(`${error.message} ${error.hint}`).toContain(words);
  expect(error.place).toBe(place);
});

test('a broken link to a check is refused', async () => {
  const app = project({ 'assure/assure_ok.sh': 'true' });
  symlinkSync('gone.sh', app.path('assure/assure_db.sh'));
  const { code, output } = await app.run();
  expect({ code, output }).toEqual({
    code: 2,
    output: expect.stringContaining('assure_db.sh cannot be read'),
  });
});

test('a program in tasks/ that exports nothing is refused without being run', async () => {
  const app = project({
    '.assurerc.json': { assurances: { a: { check: 'true' } } },
    'tasks/wipe.js': `require('fs').writeFileSync('wiped', '');`,
  });
  const { code, output } = await app.run([]);
  expect({ code, wiped: app.exists('wiped') }).toEqual({ code: 2, wiped: false });
  expect(output).toContain('tasks/wipe.js exports nothing');
});
