import { existsSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import * as measure from './measure.js';

const { assure, forget, geometricMeans, inTurn, project, report, repository, time, timeSuite } =
  measure;
const own = 'its own command';
const fresh = 'the same, in a new checkout';
const bin = (path) => `node "${join(repository, 'node_modules', path)}"`;
const commands = {
  playwright: (workers) => `${bin('@playwright/test/cli.js')} test --workers=${workers}`,
  vitest: (workers) => `${bin('vitest/vitest.mjs')} run --maxWorkers=${workers}`,
  jest: (workers) => `${bin('jest/bin/jest.js')} --maxWorkers=${workers}`,
};

/** Real shards have a machine each. These share one, so their start-ups are kept apart. */
const staggerMs = 3000;

function filesSuite(runner, seed) {
  const made = measure.suite(runner, seed, 'make-files-suite.mjs');
  writeFileSync(
    join(made.root, '.assurerc.json'),
    JSON.stringify({ suites: { main: { runner } } }),
  );
  return made;
}

/** The runner and assure have a checkout each, so that neither gains from the durations that the other saw. */
async function waiting(runner) {
  const [machine, shards] = [[], []];
  for (const seed of [1, 2, 3, 4, 5]) {
    const [theirs, ours] = [filesSuite(runner, seed), filesSuite(runner, seed)];
    const run = (flags = '') => timeSuite(`${assure} test --workers 4 ${flags}`, ours);
    const firstOwn = await timeSuite(commands[runner](4), theirs);
    const first = await run();
    machine.push({
      'its first run': firstOwn,
      'assure, first run': first,
      [own]: await timeSuite(commands[runner](4), theirs),
      'assure, durations known': await run(),
    });
    const each = (command) => [1, 2, 3, 4].map((index) => command(`--shard=${index}/4`));
    const ourShards = (flags) => each((shard) => `${assure} test --workers 2 ${shard} ${flags}`);
    const slowest = (shardCommands, checkout) => timeSuite(shardCommands, checkout, {}, staggerMs);
    await slowest(ourShards('--results results'), ours);
    await time(`${assure} merge results --timings timings.json`, ours.root);
    const theirShards = each((shard) => `${commands[runner](2)} ${shard}`);
    shards.push({
      [own]: await slowest(theirShards, theirs),
      // As on new CI machines, where the runner has no durations of its own.
      [fresh]: await slowest(theirShards, filesSuite(runner, seed)),
      assure: await slowest(ourShards('--timings timings.json'), ours),
    });
  }
  for (const peer of [own, 'its first run'])
    report(`${runner}: 4 workers, mean of 5 seeds`, geometricMeans(machine), peer);
  for (const peer of [own, fresh])
    report(`${runner}: the slowest of 4 shards, mean of 5 seeds`, geometricMeans(shards), peer);
}

export const playwright = () => waiting('playwright');
export const vitest = () => waiting('vitest');
export const jest = () => waiting('jest');

export async function many() {
  const headers = {
    playwright: "import { test } from '@playwright/test';",
    vitest: "import { test } from 'vitest';",
    jest: '',
  };
  for (const [runner, header] of Object.entries(headers)) {
    const tests = Array.from({ length: 10 }, (_, n) => `test('t${n}', () => {});`).join('\n');
    const files = Array.from({ length: 200 }, (_, n) => [
      `tests/f${n}.test.js`,
      `${header}\n${tests}`,
    ]);
    const root = project({
      '.assurerc.json': { suites: { main: { runner } } },
      ...Object.fromEntries(files),
    });
    const both = (how) => ({
      [own]: () => how(commands[runner](2), root),
      assure: () => (forget(root, 'test-results'), how(`${assure} test --workers 2`, root)),
    });
    const memory = await inTurn(1, both(measure.peakMegabytes));
    report(
      `${runner}: 2,000 instant tests in 200 files`,
      await inTurn(runner === 'vitest' ? 1 : 3, both(time)),
      own,
    );
    report(`${runner}: the largest process`, memory, own, 'MB');
  }
}

/** 20 seconds of waiting on one worker. The same tests with no wait show what assure adds, more exactly. */
export async function overhead() {
  const dialects = {
    playwright: ["const { test } = require('@playwright/test');", commands.playwright(1)],
    vitest: ["import { test } from 'vitest';", commands.vitest(1)],
    jest: ['', commands.jest(1)],
    mocha: ['const test = it;', bin('mocha/bin/mocha.js')],
    node: ["const { test } = require('node:test');", 'node --test --test-concurrency=1'],
  };
  for (const [runner, [header, command]] of Object.entries(dialects)) {
    const files = Array.from({ length: 10 }, (_, n) => [
      `test/f${n}.test.js`,
      `${header}
      for (const name of ['f${n}-0', 'f${n}-1', 'f${n}-2', 'f${n}-3']) test(name, async () => {
        await new Promise((done) => setTimeout(done, Number(process.env.WAIT_MS)));
        process.getBuiltinModule('fs').appendFileSync(process.env.RAN_LOG, name + '\\n');
      });`,
    ]);
    const config = { suites: { main: { runner, workers: 1 } } };
    const made = {
      root: project({ '.assurerc.json': config, ...Object.fromEntries(files) }),
      tests: 40,
    };
    const both = (WAIT_MS) => ({
      [own]: () => timeSuite(command, made, { WAIT_MS }),
      assure: () => timeSuite(`${assure} test`, made, { WAIT_MS }),
    });
    report(`${runner}: 40 instant tests`, await inTurn(3, both('0')), own);
    report(`${runner}: the same, waiting for 20 s`, await inTurn(1, both('500')), own);
  }
}

export async function workspace() {
  await sixPackages('A workspace of six packages', {}, 3);
  await sixPackages('The same, where five depend on the sixth', { core: 'workspace:*' }, 1);
}

/** Vitest packages of different sizes, whose tests compute and wait. `assure init` writes the config. */
async function sixPackages(title, dependencies, rounds) {
  const tools = join(repository, 'test/peers/wrappers');
  if (!existsSync(join(tools, 'node_modules'))) await time('npm ci', tools);
  const sizes = { api: 4, cli: 2, core: 3, db: 2, ui: 3, web: 6 };
  const files = Object.entries(sizes).flatMap(([name, size]) => [
    [
      `packages/${name}/package.json`,
      {
        name,
        version: '1.0.0',
        scripts: { test: 'vitest run' },
        ...(name !== 'core' && { dependencies }),
      },
    ],
    ...Array.from({ length: size }, (_, n) => [
      `packages/${name}/f${n}.test.js`,
      `import { appendFileSync } from 'node:fs';
      import { test } from 'vitest';
      test('works', { timeout: 60_000 }, async () => {
        const from = process.cpuUsage();
        while (process.cpuUsage(from).user < 4e5);
        await new Promise((done) => setTimeout(done, 600));
        appendFileSync(process.env.RAN_LOG, 'f${n}-${name}\\n');
      });`,
    ]),
  ]);
  const root = project({
    'package.json': { scripts: { test: 'pnpm -r test' } },
    'pnpm-workspace.yaml': "packages: ['packages/*']",
    ...Object.fromEntries(files),
  });
  await time(`${assure} init`, root);
  const made = { root, tests: 20 };
  const env = { PATH: [join(repository, 'node_modules/.bin'), process.env.PATH].join(delimiter) };
  const run = () => timeSuite(`${assure} test`, made, env);
  const figures = await inTurn(rounds, {
    'pnpm -r': () => timeSuite(`"${join(tools, 'node_modules/.bin/pnpm')}" -r test`, made, env),
    'assure, first run': () => (forget(root, '.assure'), run()),
    'assure, durations known': run,
  });
  report(title, figures, 'pnpm -r');
}
