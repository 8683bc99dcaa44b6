import { describe, expect, test } from 'vitest';
import { project } from '../support/project.js';
import { shared, testFields } from '../support/scope.js';

async function variablesIn(config, files, args = []) {
  const app = project({ '.assurerc.json': config, ...files });
  const print = 'console.log(JSON.stringify(process.env))';
  const run = await app.run(['exec', ...args, '--', 'node', '-e', print]);
  return { ...run, variables: run.code === 0 ? JSON.parse(run.stdout) : undefined };
}

test('later files win, and an optional one may be missing', async () => {
  const files = { '.env': 'A=1\nB=1\n', '.env.test': 'B=2\n' };
  const { variables } = await variablesIn(
    { envFile: ['.env', { path: '.env.local', optional: true }, '.env.test'] },
    files,
  );
  expect(variables).toMatchObject({ A: '1', B: '2' });
});

test('a missing file is exit 2 before any fixer runs', async () => {
  const assurances = { empty: { check: 'false', fix: 'touch fixed' } };
  const app = project({
    '.assurerc.json': { envFile: ['.env', '.env.tset'], assurances },
    '.env': '',
  });
  expect({ ...(await app.run()), fixed: app.exists('fixed') }).toMatchObject({
    code: 2,
    output: expect.stringMatching(/\.env\.tset[^]*"optional": true/),
    fixed: false,
  });
});

test('an environment needs its files', async () => {
  const config = { environments: { staging: { envFile: ['.env.a', '.env.b'] } } };
  expect(await variablesIn(config, {}, ['--env', 'staging'])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('.env.a'),
  });
});

test.for([
  ['a fixer', { assurances: { dotenv: { check: { file: '.env' }, fix: 'cp example .env' } } }],
  ['a task', { tasks: { dotenv: { run: 'cp example .env' } } }],
])('a file that %s makes is read, so a fresh checkout passes', async ([, maker]) => {
  const api = { needs: ['dotenv'], check: { env: ['API_URL'] } };
  const config = { envFile: '.env', ...maker, assurances: { ...maker.assurances, api } };
  const { variables } = await variablesIn(config, { example: 'API_URL=here\n' });
  expect(variables.API_URL).toBe('here');
});

test('without envExpand a reference stays, with a warning', async () => {
  const run = await variablesIn({ envFile: '.env' }, { '.env': 'A=1\nB=${A}\n' });
  expect(run).toMatchObject({
    variables: { B: '${A}' },
    stderr: expect.stringContaining('envExpand'),
  });
});

describe('with envExpand', () => {
  const lines = {
    BRACED: '${BASE}/a',
    BARE: '$BASE/a',
    DEFAULT: '${UNSET_ONE:-${BASE}}',
    OTHER: '${BASE:+yes}',
    ESCAPED: '\\$BASE',
    COMMAND: '$(whoami)',
  };
  const expanded = shared(async () => {
    const text = Object.entries({ BASE: 'b', ...lines }).map((entry) => entry.join('='));
    const config = { envFile: '.env', envExpand: true };
    const { variables } = await variablesIn(config, { '.env': text.join('\n') });
    return Object.fromEntries(Object.keys(lines).map((name) => [name, variables[name]]));
  });
  testFields('%s', expanded, {
    BRACED: 'b/a',
    BARE: 'b/a',
    DEFAULT: 'b',
    OTHER: 'yes',
    ESCAPED: '$BASE',
    COMMAND: '$(whoami)',
  });
});
