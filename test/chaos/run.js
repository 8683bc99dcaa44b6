// The seeded fault run. docs/faults.md has the method.
import { randomInt } from 'node:crypto';
import { availableParallelism } from 'node:os';
import { parseArgs } from 'node:util';
import { drawRound, faults } from './draw.js';
import { playRound } from './round.js';
import { impossible } from './strike.js';

function refuse(why) {
  console.error(`${why}\nUsage: node test/chaos/run.js [--rounds N] [--seed S]`);
  process.exit(2);
}

function readArguments() {
  const options = { rounds: { type: 'string' }, seed: { type: 'string' } };
  try {
    const { rounds = '100', seed = `${randomInt(1e9)}` } = parseArgs({ options }).values;
    if (!/^[1-9]\d{0,8}$/.test(rounds)) refuse(`--rounds must be 1 or more, not "${rounds}".`);
    if (!/^\d{1,15}$/.test(seed)) refuse(`--seed must be a whole number, not "${seed}".`);
    return { rounds: Number(rounds), seed: Number(seed) };
  } catch (error) {
    return refuse(error.message);
  }
}

if (process.platform !== 'linux') refuse('The fault run needs Linux: it reads /proc.');
const { rounds, seed } = readArguments();
const started = performance.now();
const table = Object.fromEntries(
  Object.keys(faults).map((kind) => [kind, { drawn: 0, struck: 0 }]),
);
const seen = { suites: {}, stores: {}, with: {}, 'runs at once': {}, exits: {}, begun: {} };
const tally = (counts, key) => (counts[key] = (counts[key] ?? 0) + 1);
const failed = [];
let [taken, played, stopping] = [0, 0, false];
// The rounds under way finish, so that they take their mounts and servers with them.
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => (stopping = true));

async function play(round) {
  const { broken, struck, exits, records, story } = await playRound(round).catch((error) => ({
    broken: [{ promise: 'the round itself failed', evidence: error.message }],
    exits: [],
    records: [],
    story: error.stack,
  }));
  tally(table[round.fault.kind], 'drawn');
  if (struck) tally(table[round.fault.kind], 'struck');
  tally(seen.suites, round.suite.runner);
  tally(seen.stores, round.store);
  const { task, database, sharded, nodes, runs } = round;
  const parts = {
    task,
    database,
    shards: sharded,
    exec: runs.some(({ exec }) => exec),
    copies: nodes.some(({ perWorker }) => perWorker),
    features: nodes.some(({ form }) => form === 'feature'),
  };
  for (const [part, isDrawn] of Object.entries(parts)) if (isDrawn) tally(seen.with, part);
  tally(seen['runs at once'], round.runs.length);
  for (const code of exits) tally(seen.exits, code);
  for (const { kind, event } of records) if (event === 'begin') tally(seen.begun, kind);
  if (++played % 50 === 0) console.log(`${played} rounds, ${failed.length} failed`);
  if (broken.length === 0) return;
  failed.push(round.seed);
  console.log(`\nFAILED seed ${round.seed} (${round.fault.kind}, ${round.store})`);
  for (const { promise, evidence } of broken) console.log(`  BROKEN ${promise}: ${evidence}`);
  console.log(`  Repeat: node test/chaos/run.js --rounds 1 --seed ${round.seed}\n${story}`);
}

console.log(`Seeds ${seed} to ${seed + rounds - 1}`);
await Promise.all(
  // A round mostly waits, for a lock or for its own sleeps.
  Array.from({ length: Math.min(3 * availableParallelism(), 12) }, async () => {
    while (taken < rounds && !stopping) await play(drawRound(seed + taken++));
  }),
);
console.table(table);
for (const [what, counts] of Object.entries(seen)) {
  const parts = Object.entries(counts).map(([key, count]) => `${key}: ${count}`);
  console.log(`${what.padEnd(13)}${parts.join(', ')}`);
}
for (const kind of impossible)
  console.log(`NOT TESTED: "${kind}" needs the right to mount a tmpfs.`);
const seconds = Math.round((performance.now() - started) / 1000);
console.log(`${played} rounds in ${seconds}s, ${failed.length} failed. ${failed.join(' ')}`.trim());
process.exitCode = failed.length > 0 || played < rounds ? 1 : 0;
