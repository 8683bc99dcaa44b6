// The same records and kernel locks as act.sh keeps, from inside a runner's worker.
const { spawnSync } = require('node:child_process');
const { appendFileSync, closeSync, existsSync, openSync, writeFileSync } = require('node:fs');
const { setTimeout: sleep } = require('node:timers/promises');
const act = require('./act.cjs');

const { CHAOS_WORLD: world, ASSURE_CHAOS_RUN: run } = process.env;
const has = (file) => existsSync(`${world}/${file}`);
if (has('ignores-term')) process.on('SIGTERM', () => {});

module.exports = async ({ name, locks, roles, triggers, side }, { persona, trigger }) => {
  const note = (words) =>
    appendFileSync(`${world}/records`, `${run} test ${name} ${process.pid} ${words}\n`);
  const take = (thing, mode) => {
    const file = openSync(`${world}/lock.${thing}`, 'w');
    const { status } = spawnSync('flock', [mode, '0'], { stdio: [file, 'ignore', 'ignore'] });
    if (status === 1) note(`held-twice ${thing}`);
    return file;
  };
  const things = [...locks, ...roles.map((role) => persona(role).id)];
  // A side may run inside its base, on the same copy.
  if (!side && (has('has.copies') || has('has.db')))
    things.push(`copy${process.env.ASSURE_WORKER}`);
  const files = [take('suites', '-ns'), ...things.map((thing) => take(thing, '-n'))];
  try {
    note('begin');
    await sleep(80);
    if (has(`stall.${process.pid}`)) await sleep(600_000);
    const blind = !act('look', name);
    if (triggers) await trigger('ready');
    const fails =
      blind || has(`fails.${name}`) || (has(`flaky.${name}`) && !has(`tried.${run}.${name}`));
    writeFileSync(`${world}/tried.${run}.${name}`, '');
    note(fails ? 'end fail' : 'end pass');
    // With no frames of its own, so that any stack trace in the output is assure's.
    if (fails) throw Object.assign(new Error('no good'), { stack: 'Error: no good' });
  } finally {
    files.forEach((file) => closeSync(file));
  }
};
