import { execFileSync } from 'node:child_process';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { unconstrained } from '../../src/model/tests.ts';
import { batchesOf } from '../../src/runners/command/batches.ts';
import { Template } from '../../src/runners/command/template.ts';

function template(command, dialect, { args = [], ...more } = {}) {
  const suite = { name: 'unit', place: { file: '.assurerc.json' }, config: { command, ...more } };
  return new Template(suite, args, dialect);
}

const wordOf = (pieces) =>
  fc.array(fc.constantFrom(...pieces), { minLength: 1, maxLength: 6 }).map((all) => all.join(''));

describe.skipIf(process.platform === 'win32')('under sh', () => {
  const word = wordOf([...' \'"$`\\\n;&|*#~!é-a', '$(echo x)', '$&', '{junit}', '{files}']);

  test.each([
    'printf "%s\\0" {files} --to={junit}',
    'printf "%s\\0" "{files}" "--to={junit}"',
    "# it's a comment\nprintf '%s\\0' '{files}' --to='{junit}'\n",
    `sh -c 'printf "%s\\0" "$@"' sh {files} --to={junit}`,
  ])('names, the report and arguments arrive unchanged through %j', (command) => {
    const words = fc.array(word, { minLength: 1 });
    const property = fc.property(words, word, words, (files, junit, args) => {
      const line = template(command, 'posix', { args }).fill({ files, junit });
      const received = execFileSync('/bin/sh', ['-c', line], { encoding: 'utf8' }).split('\0');
      expect(received).toEqual([...files, `--to=${junit}`, ...args, '']);
    });
    fc.assert(property, { seed: 9, numRuns: 25 });
  });
});

describe('under cmd.exe, as text', () => {
  const files = ['a b&c.js', '100%PATH%.js', '^(x).js'];
  const quoted = '"a b&c.js" "100"^%"PATH"^%".js" "^(x).js"';

  test.each(['run {files}', 'run "{files}"'])('%s quotes each name, and disarms %%', (command) => {
    expect(template(command, 'cmd').fill({ files })).toBe(`run ${quoted}`);
  });

  test('a report path joins the quotes that it stands in', () => {
    const filled = template('run "--to={junit}" --also={junit}', 'cmd').fill({
      files: [],
      junit: 'C:\\My Temp\\r.xml',
    });
    expect(filled).toBe('run "--to=C:\\My Temp\\r.xml" --also="C:\\My Temp\\r.xml"');
  });

  test('arguments keep their quotes and backslashes', () => {
    const args = ['say "a&b"', 'dir\\', 'a\\"b', ''];
    expect(template('run', 'cmd', { args }).fill({ files: [] })).toBe(
      'run "say ""a&b""" "dir\\\\" "a\\\\""b" ""',
    );
  });

  test('a line break in an argument is refused', () => {
    expect(() => template('run', 'cmd', { args: ['a\nb'] })).toThrow(/line break/);
  });
});

test.each([
  ['sh -c "run {files}"', {}, /inside a longer word or quoted text/],
  ["sh -c '{files} x'", {}, /inside a longer word or quoted text/],
  ['run --spec={files}', {}, /inside a longer word/],
  ['run ${files}', { files: ['*.js'] }, /does not take its "files"/],
  ['run --of {shards}', {}, /has \{shards\} but no \{shard\}/],
  ['run {files}', { junit: 'r.xml' }, /overwrite each other's r\.xml/],
])('%s is refused', (command, more, reason) => {
  expect(() => template(command, 'posix', more)).toThrow(reason);
});

describe('batches', () => {
  function batch(ids, workers, { ms = () => undefined, dialect = 'posix', isShared } = {}) {
    const line = template('run {files}', dialect);
    const tests = ids.map((id) => ({ ...unconstrained, id, key: id, name: id }));
    const durations = new Map(ids.filter(ms).map((id) => [id, ms(id)]));
    return batchesOf(tests, { workers, isShared }, durations, {
      argumentOf: ({ id }) => id,
      sizeOf: (file) => line.sizeOf(file),
      room: line.room,
    }).map((one) => one.map(({ id }) => id));
  }
  const many = (amount) => Array.from({ length: amount }, (_, at) => `test/é ${at}.test.js`);

  test('quick files make one batch a worker', () => {
    expect(batch(many(100), 4, { ms: () => 50 })).toHaveLength(4);
  });

  test('slow files make no more than files with no record', () => {
    expect(batch(many(100), 4, { ms: () => 3000 })).toHaveLength(batch(many(100), 4).length);
  });

  test.for([50, 3000])('records of %i ms leave a queue as many as it has with none', (ms) => {
    expect(batch(many(100), 4, { ms: () => ms, isShared: true })).toHaveLength(8);
  });

  test.for([
    { files: 2, batches: 2 },
    { files: 30, batches: 4 },
    { files: 2000, batches: 12 },
  ])(
    'with no records, $files files make $batches batches for four workers',
    ({ files, batches }) => {
      expect(batch(many(files), 4)).toHaveLength(batches);
    },
  );

  test('they are balanced by duration, and keep the order given', () => {
    const ms = (id) => ({ 'a.js': 10, 'b.js': 900, 'c.js': 300, 'd.js': 500 })[id];
    expect(batch(['a.js', 'b.js', 'c.js', 'd.js'], 2, { ms })).toEqual([
      ['b.js'],
      ['a.js', 'c.js', 'd.js'],
    ]);
  });

  test('a file whose path holds that of another shares its batch', () => {
    const ids = ['a.test.js', 'b.test.js', 'DatA.test.js', 'lib/a.test.jsx'];
    expect(batch(ids, 4)).toEqual([['a.test.js', 'DatA.test.js', 'lib/a.test.jsx'], ['b.test.js']]);
  });

  test.each([
    ['posix', 128 * 1024],
    ['cmd', 8191],
  ])('each fits a %s command line, even when one slow file skews them', (dialect, limit) => {
    const ids = many(12_000);
    const batches = batch(ids, 2, { dialect, ms: (id) => (id === ids[0] ? 14_000 : 1) });
    const lines = batches.map((files) => template('run {files}', dialect).fill({ files }));
    expect(Math.max(...lines.map((line) => Buffer.byteLength(line)))).toBeLessThan(limit);
    expect(batches.flat().sort()).toEqual(ids.toSorted());
  });
});
