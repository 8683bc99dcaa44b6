// Verdicts from what the user's code wrote down. Of assure, only exit codes and output are read.

export function parseRecords(text) {
  const lines = text.split('\n').slice(0, -1);
  return lines.map((line) => {
    const [run, kind, name, pid, event, ...detail] = line.split(' ');
    return { run, kind, name, pid: Number(pid), event, detail: detail.join(' ') };
  });
}

const passed = (record) => record?.event === 'end' && record.detail === 'pass';

function lastOf(records, run, kind, name) {
  return records.findLast((r) => r.run === run && r.kind === kind && r.name === name);
}

/** A fixer is repeated, whatever its check says, unless assure could record that it had succeeded. */
function mayRepeat(earlier, name, fault) {
  const last = earlier.findLast(
    (r) => r.kind === 'fix' && r.name === name && /^(begin|end)$/.test(r.event),
  );
  return last !== undefined && (last.event !== 'end' || /^(run |fixer|Redis|\.assure)/.test(fault));
}

/** `fault` is the kind of fault that struck, if one did. */
export function* judgeRecords(records, fault) {
  for (const [at, { run, kind, name, event, detail }] of records.entries()) {
    if (event === 'held-twice')
      yield { promise: 'held twice', evidence: `${run}: ${kind} ${name} had ${detail}` };
    if (event === 'fixed-twice')
      yield { promise: 'fixed twice at once', evidence: `${run}: ${name}` };
    if (kind === 'fix' && mayRepeat(records.slice(0, at), name, fault)) continue;
    if (event === 'needless')
      yield { promise: 'needless fix', evidence: `${run}: ${name} was met` };
    if (event !== 'begin' || kind !== 'fix') continue;
    if (lastOf(records.slice(0, at), run, 'check', name)?.detail !== 'fail') {
      yield {
        promise: 'needless fix',
        evidence: `${run}: the check of ${name} had not said unmet`,
      };
    }
  }
}

/** Where nothing went wrong, each version of the source is served, built and migrated once. */
export function* judgeRepeats(records) {
  const done = new Set();
  for (const { run, kind, name, event, detail } of records) {
    if (event !== 'begin' || !['serve', 'task', 'migrate'].includes(kind)) continue;
    const work = `${kind} ${name} of version ${detail}`;
    if (done.has(work)) yield { promise: 'needless repeat', evidence: `${run}: ${work}` };
    done.add(work);
  }
}

export function* judgeRun(round, run, records) {
  if (run.hung) yield { promise: 'hang', evidence: `${run.name} did not end` };
  // Vitest prints its own when a worker dies.
  const frames = round.suite.runner === 'vitest' ? /^\s+at .*dist\/lib\/.*/m : /^\s+at .*:\d+.*/m;
  const frame = frames.exec(run.output);
  if (frame) yield { promise: 'stack trace', evidence: `${run.name}: ${frame[0].trim()}` };
  if (run.code !== 0 || run.name === 'stop') return;
  const wrong = (why, promise = 'false green') => ({
    promise,
    evidence: `${run.name} exited 0, but ${why}`,
  });
  const own = records.filter((record) => record.run === run.name);
  const isShard = round.sharded && run.name.startsWith('run');
  if (run.name !== 'merge' && !(isShard && own.length === 0)) {
    const checks = own.filter(({ kind }) => kind === 'check');
    // Copies are named `api.0`, `api.1`….
    const held = (name) => passed(checks.findLast((check) => check.name.split('.')[0] === name));
    for (const { name } of round.nodes) if (!held(name)) yield wrong(`${name} did not hold`);
    if (round.pool?.checked && !round.pool.members.some(({ id }) => held(id)))
      yield wrong('no member was good');
  }
  const shards = records.filter((record) => record.run.startsWith('run'));
  const relied = run.name === 'merge' ? shards : round.store === 'queue' ? records : own;
  for (const { name } of round.suite.tests) {
    const tries = triesOf(relied, name);
    if (isShard && tries.length === 0) continue;
    const passes = (relied === records ? tries : tries.slice(-1)).filter((one) => one.passed);
    if (passes.length === 0) yield wrong(`${name} did not pass`);
    else if (passes.every(({ oldest }) => oldest < run.version))
      yield wrong(
        `${name} saw version ${passes.at(-1).oldest}, and the run began at ${run.version}`,
        'stale green',
      );
  }
}

/** Each finished try of a test, with the oldest version of the source in anything that it met. */
function triesOf(records, name) {
  const oldest = new Map();
  return records.flatMap((record) => {
    const { kind, event, pid, detail } = record;
    if (kind !== 'test' || record.name !== name) return [];
    if (event === 'begin') oldest.set(pid, Infinity);
    if (event === 'saw')
      oldest.set(pid, Math.min(oldest.get(pid), Number(detail.split(' ')[1]) || 0));
    return event === 'end' ? [{ passed: passed(record), oldest: oldest.get(pid) }] : [];
  });
}

/** Without this, an assure that always failed would keep every promise. */
export function mustBeGreen({ nodes, suite, runs, fault }, struck) {
  const harmless =
    /^(state|source)/.test(fault.kind) ||
    // The command of `exec` writes to that output itself.
    (fault.kind === 'stdout closed' && !runs.some(({ exec }) => exec)) ||
    (fault.kind.startsWith('.assure') && !nodes.some(({ form }) => form === 'service'));
  const retries = suite.retry > 0 && !runs.some(({ exec }) => exec);
  return (
    (!struck || harmless) &&
    !runs.some(({ spoils }) => spoils) &&
    !nodes.some(({ incurable, met }) => incurable && !met) &&
    !suite.tests.some(({ fails, flaky }) => fails || (flaky && !retries))
  );
}
