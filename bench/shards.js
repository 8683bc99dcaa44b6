// Shards on one machine, beside the runner's serial command.
import { readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { assure, inTurn, report, repository, suite, timeSuite } from './measure.js';

const own = 'its serial command';
const bin = (path) => `node "${join(repository, 'node_modules', path)}"`;
const serial = {
  playwright: `${bin('@playwright/test/cli.js')} test --workers=1`,
  vitest: `${bin('vitest/vitest.mjs')} run --maxWorkers=1`,
  jest: `${bin('jest/bin/jest.js')} --runInBand`,
};

function filesSuite(runner, shards) {
  const made = suite(runner, 1, 'make-files-suite.mjs');
  const config = { suites: { main: { runner, shards } } };
  writeFileSync(join(made.root, '.assurerc.json'), JSON.stringify(config));
  symlinkSync(made.root, `${made.root}-link`, 'junction');
  return made;
}

/** The log is named through a link, since a path into the project would lead to each shard's sandbox. */
function timeShards(made) {
  return timeSuite(`${assure} test`, made, { RAN_LOG: join(`${made.root}-link`, 'ran.log') });
}

async function waiting(runner) {
  const made = filesSuite(runner, 4);
  const figures = {
    [own]: await timeSuite(serial[runner], made),
    'assure, first run': await timeShards(made),
    'assure, durations known': await timeShards(made),
  };
  report(`${runner}: 64 s of waiting in 30 files, on 4 shards`, figures, own);
}

/** Six of those files, with their waits scaled to 4 seconds in all. */
function shortSuite(runner) {
  const made = filesSuite(runner, 'auto');
  const files = readdirSync(join(made.root, 'tests')).map((name) => join(made.root, 'tests', name));
  for (const file of files.splice(6)) rmSync(file);
  const texts = files.map((file) => readFileSync(file, 'utf8'));
  const waits = /(?<=, )\d+(?=\)\);)/g;
  const tests = texts.join('').match(waits).length;
  for (const [index, file] of files.entries())
    writeFileSync(file, texts[index].replace(waits, String(Math.round(4000 / tests))));
  return { ...made, tests };
}

async function short() {
  for (const runner of Object.keys(serial)) {
    const made = shortSuite(runner);
    const ours = () => timeShards(made);
    const first = await ours();
    const later = await inTurn(3, { [own]: () => timeSuite(serial[runner], made), assure: ours });
    const figures = { ...later, 'assure, first run': first };
    report(`${runner}: a suite of 5 seconds, with shards: auto`, figures, own);
  }
}

export const shardCases = {
  'shards-playwright': () => waiting('playwright'),
  'shards-vitest': () => waiting('vitest'),
  'shards-jest': () => waiting('jest'),
  'shards-auto': short,
};
