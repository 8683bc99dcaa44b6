// Runs the runners' tests on the oldest and the newest versions that assure supports.
// `node test/peers/run.js newest -t shard` runs one row, and passes the rest on to Vitest.
import { spawnSync } from 'node:child_process';
import { statSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { condaNode } from '../support/conda.js';

const here = import.meta.dirname;
const installed = (path) => join(here, 'node_modules', path);
const cucumberTests = ['test/cucumber', 'test/suite/machines-cucumber', 'test/reset/cucumber'];
const steeredTests = [
  'test/runners/differential',
  'test/runners/per-worker',
  'test/reset/runners',
  'test/peers/runners',
];

const rows = {
  'cucumber-8': { tests: ['test/peers/old-cucumber'], TEST_CUCUMBER: installed('cucumber-8') },
  'cucumber-9': {
    tests: ['test/peers/old-cucumber', 'test/cucumber/command', 'test/reset/cucumber'],
    TEST_CUCUMBER: installed('cucumber-9'),
  },
  'cucumber-11': { tests: cucumberTests, TEST_CUCUMBER: installed('cucumber-11') },
  'cucumber-13': { tests: cucumberTests, node: 22, TEST_CUCUMBER: installed('cucumber-13') },
  wrappers: {
    tests: ['test/peers/wrappers.test.js', 'test/peers/coverage-tools', 'test/peers/sandbox'],
    packages: join(here, 'wrappers'),
  },
  routing: { tests: ['test/peers/routing.test.js'], packages: join(here, 'routing') },
  databases: { tests: ['test/peers/databases'], packages: join(here, 'databases') },
  // tune goes by the times that it measures, so nothing else may run beside it.
  tune: { tests: ['test/peers/tune', '--maxWorkers=1'] },
  flags: { tests: ['test/peers/flags'] },
  'node-flags': { tests: ['test/peers/flags', '-t', '^node|viteModuleRunner'], node: 24 },
  ancient: { tests: ['test/peers/old-runners'], TEST_RUNNERS: join(here, 'ancient') },
  oldest: { tests: steeredTests, TEST_RUNNERS: join(here, 'oldest') },
  newest: {
    tests: steeredTests,
    node: 22,
    TEST_RUNNERS: join(here, 'newest'),
  },
};

function install(folder) {
  const changed = (path) => statSync(join(folder, path), { throwIfNoEntry: false })?.mtimeMs ?? 0;
  if (changed('node_modules/.package-lock.json') >= changed('package-lock.json')) return;
  const command = 'npm ci --no-audit --no-fund --loglevel=error';
  if (spawnSync(command, { cwd: folder, shell: true, stdio: 'inherit' }).status !== 0)
    throw new Error(`\`${command}\` failed in ${folder}`);
}

const nodeFrom = (major) =>
  parseInt(process.versions.node) >= major ? process.execPath : condaNode(major);

function passes(name, args) {
  const { tests, node: major = 0, packages, ...variables } = rows[name];
  for (const folder of [packages, variables.TEST_RUNNERS].filter(Boolean)) install(folder);
  const node = nodeFrom(major);
  console.log(`\n${name}, on Node ${spawnSync(node, ['--version']).stdout}`);
  const tools = join(here, '../../node_modules/.bin');
  const PATH = [dirname(node), tools, process.env.PATH].join(delimiter);
  const chosen = args[0]?.startsWith('test/') ? args : [...tests, ...args];
  const { status } = spawnSync(
    node,
    ['node_modules/vitest/vitest.mjs', 'run', '--mode', 'all', ...chosen],
    {
      cwd: join(here, '../..'),
      env: { ...process.env, PATH, ...variables },
      stdio: 'inherit',
    },
  );
  return status === 0;
}

const given = process.argv.slice(2);
const names = given[0] in rows ? [given.shift()] : Object.keys(rows);
install(here);
const failed = names.filter((name) => !passes(name, given));
if (failed.length > 0) console.error(`The tests failed for ${failed.join(' and ')}.`);
process.exitCode = failed.length > 0 ? 1 : 0;
