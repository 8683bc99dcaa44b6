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

export function* judgeRecords(records) {
  for (const [at, { run, kind, name, event, detail }] of records.entries()) {
    if (event === 'held-twice')
      yield { promise: 'held twice', evidence: `${run}: ${kind} ${name} had ${detail}` };
    if (event === 'fixed-twice')
      yield { promise: 'fixed twice at once', evidence: `${run}: ${name}` };
    if (event === 'needless')
      yield { promise: 'needless fix', evidence: `${run}: ${name} was met` };
    if (event !== 'begin' || (kind !== 'fix' && kind !== 'serve')) continue;
    // A service is polled from the moment that it is started, so a check may be under way.
    const before = records.slice(0, at).filter((r) => kind === 'fix' || r.event === 'end');
    if (lastOf(before, run, 'check', name)?.detail !== 'fail') {
      yield {
        promise: 'needless fix',
        evidence: `${run}: the check of ${name} had not said unmet`,
      };
    }
  }
}

export function* judgeRun(round, run, records) {
  if (run.hung) yield { promise: 'hang', evidence: `${run.name} did not end` };
  const frame = /^\s+at .*:\d+.*/m.exec(run.output);
  if (frame) yield { promise: 'stack trace', evidence: `${run.name}: ${frame[0].trim()}` };
  if (run.code !== 0 || run.name === 'stop') return;
  const held = (name) => passed(lastOf(records, run.name, 'check', name));
  const wrong = (why) => ({ promise: 'false green', evidence: `${run.name} exited 0, but ${why}` });
  for (const { name } of round.nodes) if (!held(name)) yield wrong(`${name} did not hold`);
  if (round.pool?.checked && !round.pool.members.some(({ id }) => held(id))) {
    yield wrong('no member was good');
  }
  for (const { name } of round.suite.tests) {
    const passes =
      round.store === 'queue'
        ? records.some((record) => record.name === name && passed(record))
        : passed(lastOf(records, run.name, 'test', name));
    if (!passes) yield wrong(`${name} did not pass`);
  }
}

/** Without this, an assure that always failed would keep every promise. */
export function mustBeGreen({ nodes, suite, runs, fault }, struck) {
  const harmless =
    /^(stdout|state)/.test(fault.kind) ||
    (fault.kind.startsWith('.assure') && !nodes.some(({ form }) => form === 'service'));
  return (
    (!struck || harmless) &&
    !runs.some(({ spoils }) => spoils) &&
    !nodes.some(({ incurable, met }) => incurable && !met) &&
    !suite.tests.some(({ fails, flaky }) => fails || (flaky && suite.retry === 0))
  );
}
