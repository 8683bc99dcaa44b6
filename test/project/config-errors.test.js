import { describe, expect, test } from 'vitest';
import { project } from '../support/project.js';
import { refusal } from './helpers.js';
import { shared } from '../support/scope.js';

describe('every fault is listed with its file, line, key path and the likely meaning', () => {
  const run = shared(() =>
    project({
      '.assurerc.json': `{
      "assurances": {
        "a": { "check": "touch ran",
          "need": ["b"] },
        "b": { "check": { "htp": "http://localhost" } },
        "c": { "check": " # nothing" },
        "d": { "check": "true", "timeout": "30" },
        "e": { "fix": "true" },
        "f g": { "check": "true" },
        "h": { "check": "true", "dependsOn": ["a"] },
        "i": { "check": { "file": "x", "tcp": "localhost:1" } },
        "j": { "check": "true", "toString": 1 }
      }
    }`,
    }).run(),
  );

  test('and the run is exit 2', async () => {
    expect((await run()).code).toBe(2);
  });

  test.for([
    '.assurerc.json:4',
    'assurances.a.need is not a known key. Did you mean "needs"?',
    '.assurerc.json:5: assurances.b.check.htp is not a known key. Did you mean "http"?',
    '.assurerc.json:6: assurances.c.check must be a command, but is " # nothing".',
    '.assurerc.json:7: assurances.d.timeout must be a duration',
    '.assurerc.json:8: assurances.e.check is missing.',
    '.assurerc.json:9: assurances["f g"] must be a name',
    '.assurerc.json:10: assurances.h.dependsOn is not a known key. Did you mean "needs"?',
    '.assurerc.json:11: assurances.i.check.tcp is not a known key. The keys here are file, contains.',
    '.assurerc.json:12: assurances.j.toString is not a known key.',
  ])('%s', async (line) => {
    expect((await run()).output).toContain(line);
  });
});

const json = '.assurerc.json';
const yaml = '.assurerc.yaml';

// prettier-ignore
test.each([
  ['a repeated JSON key', json, '{"assurances": {\n"a": {"check": "false"},\n"a": {"check": "true"}}}', 3, 'assurances.a is written twice, on lines 2 and 3'],
  ['a repeated YAML key', yaml, 'assurances:\n  1: {check: "false"}\n  "1": {check: "true"}', 3, 'assurances.1 is written twice'],
  ['__proto__', json, '{"assurances": {\n"__proto__": {"check": "false"}}}', 2, 'assurances.__proto__ is a reserved key'],
  ['constructor', yaml, 'assurances:\n  constructor: {check: "false"}', 2, 'assurances.constructor is a reserved name'],
  ['a list for an object', yaml, 'assurances:\n  - check: "false"', 1, 'assurances must be an object with names as keys, but is a list'],
  ['a cut-off file', json, '{"assurances": {\n"a": {"check": "true"}', 2, 'a } is missing'],
  ['an empty file', yaml, '# nothing yet\n', undefined, 'is empty'],
  ['a negation that YAML would drop', yaml, 'assurances:\n  a:\n    check: ! test -f lock', 3, 'starts with "!"'],
  ['a no-break space', yaml, 'env:\n  A:\u00a0b', 2, 'no-break space'],
  ['a NUL', json, '{"env": {\n"A": "b\\u0000"}}', 2, 'env.A holds a NUL'],
  ['curly quotes', json, '{\n“env”: {}}', 2, '“ cannot stand outside straight double quotes'],
  ['spaces around a tool', yaml, 'assurances:\n  a: {check: {tool: "node "}}', 2, 'no spaces around it'],
  ['a second YAML document', yaml, 'env: {}\n---\nassurances: {}', 2, 'several documents'],
  ['a legacy code page', yaml, Buffer.from('env:\n  CITY: Orléans', 'latin1'), 2, 'neither UTF-8 nor UTF-16'],
  ['a fault in package.json', 'package.json', '{"//": 1, "//": 2,\n"assure": {\n"assurance": {}}}', 3, 'Did you mean "assurances"?'],
  ['a broken package.json', 'package.json', '{"name": "x"\n"assure": {}}', 2, 'comma expected'],
  ['a misnamed config', 'assure.config.json', '{}', undefined, 'looks like a config'],
  ['a numbered suite', yaml, 'suites:\n  unit: {command: a}\n  2: {command: b}', 3, 'would not keep its place'],
  ['{files} with no files', yaml, 'suites:\n  unit:\n    command: run {files}', 3, '"files" names none'],
  ['{files} with {shard}', yaml, 'suites:\n  unit:\n    command: run {files} {shard}', 3, '{files} and {shard}'],
  ['{junit} with no junit', yaml, 'suites:\n  unit:\n    command: run {junit}', 3, '"junit" names no report'],
  ['an unknown pool', yaml, 'pools: {users: {members: [{id: a}]}}\nsuites:\n  unit: {command: a, uses: user}', 3, 'Did you mean "users"?'],
  ['two members with one id', yaml, 'pools:\n  p:\n    members:\n      - id: a\n      - id: a', 5, 'pools.p.members[1].id is "a"'],
  ['a pool fixer with no check', yaml, 'pools:\n  p:\n    members: [{id: a}]\n    fix: x', 4, 'has no "check"'],
  ['a min out of reach', yaml, 'pools:\n  p:\n    members: [{id: a}]\n    min: 2', 4, 'the pool has 1 member'],
  ['a folder that is not there', yaml, 'dirs:\n  assure: chekcs', 2, 'chekcs, which is not a folder'],
  ['code that exits', 'assure.config.js', 'process.exit(0)', undefined, 'called process.exit(0)'],
  ['code that never settles', 'assure.config.mjs', 'await new Promise(() => {})', undefined, 'never settles'],
  ['code that throws', 'assure.config.ts', 'const a: number = 1;\nthrow new Error("no vault")', 2, 'failed to load: no vault'],
  ['code with no default export', 'assure.config.ts', 'export const config = {}', undefined, 'exports no config'],
  ['a function in config', '.assurerc.cjs', 'module.exports = { assurances: {\n a: {\n check() {} } } }', 3, 'but is a function'],
  ['a RegExp in config', '.assurerc.mjs', 'export default { assurances: { a: { check: {\n json: /x/ } } } }', 2, 'check.json must be plain data, but is a RegExp'],
])('%s is refused', async (_, file, content, line, message) => {
  const error = await refusal({ [file]: content, 'assure/assure_ok.sh': 'true' });
  expect(error.message).toContain(message);
  expect({ file: error.file, line: error.line }).toEqual({ file, line });
});

describe('two configs in one folder', () => {
  const files = {
    'package.json': { assure: {} },
    '.assurerc.yml': 'assurances: {a: {check: exit 0}}',
  };
  test('are refused', async () => {
    expect((await refusal(files)).message).toContain('package.json and .assurerc.yml');
  });

  test('--config chooses', async () => {
    expect((await project(files).run(['--config', '.assurerc.yml'])).code).toBe(0);
  });

  test('--config must name a file that exists', async () => {
    expect((await refusal(files, ['--config', 'nil.json'])).message).toContain('does not exist');
  });
});

describe('an environment', () => {
  const files = { [yaml]: 'environments:\n  staging:\n    envFile: .env.staging' };
  test('must be defined', async () => {
    expect((await refusal(files, ['--env', 'stagin'])).message).toContain(
      'Did you mean "staging"?',
    );
  });
});

test.each([
  ['hunter2hunter2', 'is not NAME=value'],
  ['KEY="hunter2hunter2\nOTHER=1', 'must end with the straight quote'],
  ['KEY=hunter2#hunter2', 'has a #'],
])('an env file line that dotenv would misread is refused, unquoted: %j', async (line, message) => {
  const error = await refusal({ [json]: { envFile: '.env' }, '.env': `A="1\n2"\n${line}\n` });
  expect(error).toMatchObject({ place: '.env:3', message: expect.stringContaining(message) });
  expect(JSON.stringify(error)).not.toContain('hunter2');
});

test('a config named like a manifest is read', async () => {
  const app = project({ 'package.yaml': 'assurances: {a: {check: "true"}}' });
  expect((await app.run(['--config', 'package.yaml'])).code).toBe(0);
});

test('the faults of a config named like a manifest are told', async () => {
  const app = project({ 'package.yaml': 'assurances: [' });
  const { code, output } = await app.run(['--config', 'package.yaml']);
  expect({ code, output }).toEqual({ code: 2, output: expect.stringContaining('not valid YAML') });
});
