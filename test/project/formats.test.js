import { symlinkSync } from 'node:fs';
import { expect, test } from 'vitest';
import { project, statuses } from '../support/project.js';
import { savedAs } from './helpers.js';

const printEnv = 'node -p "JSON.stringify(process.env)" > env.json';
const config = {
  envFile: '.env',
  env: { CITY: 'Orléans' },
  assurances: { a: { check: printEnv } },
};
const written = JSON.stringify(config, null, 2);

const envFile = `# settings
export PLAIN=one # a comment
  SPACED = two words
DOUBLE="a#b \${CITY}"
SINGLE='it is "$5"'
LINES="first
NOT_A_NAME=second"
EMPTY=
`;

const yaml = `envFile: .env\nenv:\n  CITY: Orléans\nassurances:\n  a:\n    check: |\n      ${printEnv}\n`;

test.each([
  ['.assurerc.json', 'a BOM and CRLF', `// notes\n${written.replace(/\n}$/, ', /* end */\n}')}`],
  ['.assurerc', 'big-endian UTF-16', written],
  ['.config/assurerc.yaml', 'UTF-16', yaml],
  ['package.json', 'a BOM and CRLF', `{ "name": "shop", "assure": ${written} }`],
  ['package.json', 'UTF-16', `{ "assure": ${written}, }`],
  ['assure.config.ts', 'UTF-16', `const config: object = ${written};\nexport default config;`],
  ['.assurerc.cjs', 'UTF-8', `console.log('noise');\nmodule.exports = ${written};`],
])('%s, .env and scripts saved as %s', async (file, form, text) => {
  const save = savedAs[form];
  const app = project(
    {
      [file]: save(text),
      '.env': save(envFile),
      'assure/assure_sh.sh': save('# needs: a\nprintf "%s\\n" "$0" "$#" é > sh.txt\n'),
      'assure/assure_bash': save(
        '#!/usr/bin/env bash\n# needs: sh\n[[ -f "$(dirname "${BASH_SOURCE[0]}")/assure_sh.sh" ]]\n',
      ),
      'assure/assure_strict.sh': save('#!/bin/sh -e\nfalse\ntrue\n'),
    },
    { folder: `it's "my" $HOME café` },
  );
  const { result } = await app.json();
  expect(statuses(result.assurances)).toEqual({
    a: 'held',
    sh: 'held',
    bash: 'held',
    strict: 'unmet',
  });
  const [script, argumentCount, ...accented] = app.lines('sh.txt');
  expect({ script, argumentCount, accented }).toEqual({
    script: app.path('assure/assure_sh.sh'),
    argumentCount: '0',
    accented: ['é'],
  });
  const env = JSON.parse(app.read('env.json'));
  expect(env).toMatchObject({
    CITY: 'Orléans',
    PLAIN: 'one',
    SPACED: 'two words',
    DOUBLE: 'a#b ${CITY}',
    SINGLE: 'it is "$5"',
    LINES: 'first\nNOT_A_NAME=second',
    EMPTY: '',
  });
  expect(env).not.toHaveProperty('NOT_A_NAME');
});

test('YAML merges anchors, and keeps numbers as they are written', async () => {
  const app = project({
    '.assurerc.yml': `
env: { PIN: 007, PYTHON: 3.10, PORT: 80, DEBUG: true, COUNTRY: no }
assurances:
  a: &base
    check: ${printEnv}
  b: { needs: [a], <<: *base }
  c: { check: exit 1, <<: [*base] }`,
  });
  const { result } = await app.json();
  expect(statuses(result.assurances)).toEqual({ a: 'held', b: 'held', c: 'unmet' });
  expect(JSON.parse(app.read('env.json'))).toMatchObject({
    PIN: '007',
    PYTHON: '3.10',
    PORT: '80',
    DEBUG: 'true',
    COUNTRY: 'no',
  });
});

test('variables and pools follow the precedence of environments', async () => {
  const all = (names, value) => Object.fromEntries([...names].map((name) => [name, value]));
  const app = project({
    '.assurerc.json': {
      env: all('ABCDE', 'config'),
      envFile: '.env',
      assurances: config.assurances,
      pools: { users: { members: [{ id: 'local' }], check: 'echo "$ASSURE_MEMBER" >> members' } },
      environments: {
        staging: {
          env: all('CDE', 'staging'),
          envFile: '.env.staging',
          pools: { users: { members: [{ id: 'remote' }] } },
        },
      },
    },
    '.env': 'B=file\nC=file\nD=file\nE=file',
    '.env.staging': 'D=staging file\nE=staging file',
  });
  expect((await app.run([], { env: { ASSURE_ENV: 'staging', E: 'real' } })).code).toBe(0);
  const { A, B, C, D, E } = JSON.parse(app.read('env.json'));
  expect({ A, B, C, D, E }).toEqual({
    A: 'config',
    B: 'file',
    C: 'staging',
    D: 'staging file',
    E: 'real',
  });
  expect(app.lines('members').map(JSON.parse)).toEqual([{ id: 'remote' }]);
});

test.for([
  ['the nearest config is found', 'packages/a', { outer: 'held' }],
  ['no config above the repository is found', 'vendor/b/src', { inner: 'held' }],
])('%s', async ([, cwd, expected]) => {
  const app = project({
    '.assurerc.json': { assurances: { outer: { check: { file: 'packages' } } } },
    'packages/a/package.json': {},
    'vendor/b/.git': 'gitdir: elsewhere',
    'vendor/b/assure/assure_inner.sh': 'test -d src',
    'vendor/b/src/index.js': '',
  });
  expect(statuses((await app.json([], { cwd })).result.assurances)).toEqual(expected);
});

test('a config and what it imports are read afresh for each run in one process', async () => {
  const app = project({
    'assure.config.mjs': `import { name } from './name.mjs';
      export default Promise.resolve({ assurances: { [name]: { check: { file: '.' } } } });`,
    'twice.mjs': `import { writeFileSync } from 'node:fs';
      import { runGate } from 'assure-preflight';
      for (const name of ['first', 'second']) {
        writeFileSync('name.mjs', 'export const name = ' + JSON.stringify(name));
        console.log('ran', (await runGate()).assurances[0].name);
      }`,
  });
  const { stdout } = await app.spawn(process.execPath, ['twice.mjs']).done;
  expect(stdout.match(/^ran .*/gm)).toEqual(['ran first', 'ran second']);
});

test.for([
  ['is empty', (app) => app.write({ '.assurerc.json': '\n' }), 'is empty'],
  ['is a folder', (app) => app.write({ '.assurerc.json/a': '' }), 'it is a folder'],
  [
    'is a link to nothing',
    (app) => symlinkSync('gone', app.path('.assurerc.json')),
    'does not exist',
  ],
  [
    'is a link to itself',
    (app) => symlinkSync('.assurerc.json', app.path('.assurerc.json')),
    'link to itself',
  ],
])('the search does not pass over a config that %s', async ([, make, reason]) => {
  const app = project();
  make(app);
  expect(await app.run()).toMatchObject({ code: 2, output: expect.stringContaining(reason) });
});
