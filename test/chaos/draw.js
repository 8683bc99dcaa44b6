import { createHash } from 'node:crypto';

/** Each fault, and the kinds of record that may set it off. */
export const faults = {
  'worker killed': ['test'],
  'fixer killed': ['fix', 'serve'],
  'check killed': ['check'],
  'run SIGINT': ['check', 'fix', 'serve', 'test'],
  'run SIGTERM': ['check', 'fix', 'serve', 'test'],
  'run SIGKILL': ['check', 'fix', 'serve', 'test'],
  'Redis killed, data kept': ['fix', 'test'],
  'Redis killed, data lost': ['fix', 'test'],
  '.assure full': ['check', 'fix', 'test'],
  '.assure read-only': ['check', 'fix', 'test'],
  'state files cut': ['test'],
  'store files cut': ['fix', 'test'],
  'stdout closed': ['check', 'fix', 'test'],
};

function diceOf(seed) {
  let thrown = 0;
  const next = () =>
    createHash('sha256').update(`${seed} ${thrown++}`).digest().readUInt32BE() / 2 ** 32;
  const between = (low, high) => low + Math.floor(next() * (high - low + 1));
  return {
    next,
    between,
    chance: (odds) => next() < odds,
    pick: (items) => items[between(0, items.length - 1)],
    some: (low, high, make) => Array.from({ length: between(low, high) }, (_, at) => make(at)),
  };
}

/** Everything about a round but the operating system's timing, as a pure function of its seed. */
export function drawRound(seed) {
  const dice = diceOf(seed);
  const { between, chance, pick, some } = dice;
  const kind = pick([...Object.keys(faults), 'run SIGKILL']);
  const redis = kind.startsWith('Redis') || (kind !== 'store files cut' && chance(0.25));
  const nodes = drawGraph(dice);
  const pool = chance(0.6) ? drawPool(dice) : undefined;
  const suite = drawSuite(dice, pool);
  const disruptive = nodes.find((node) => node.disruptive);
  const runs = some(1, pick([2, 3]), (at) => ({
    name: `run${at}`,
    flags: pick([[], [], ['--json'], ['--verbose'], ['--bail']]),
    // A latecomer finds the state spoilt while another's suite runs, so its fixer has to wait.
    spoils: at > 0 && disruptive && chance(0.6) ? disruptive.name : undefined,
    delayMs: at === 0 ? 0 : pick([0, 0, between(0, 400)]),
  }));
  const on = pick(faults[kind]);
  const timed = !/^(worker|fixer|check|st(ate|ore)) /.test(kind) && chance(0.3);
  const most = { check: nodes.length + 1, test: suite.tests.length }[on] ?? 1;
  return {
    seed,
    nodes,
    pool,
    suite,
    runs,
    store: redis ? pick(['redis', 'queue']) : 'files',
    ignoresTerm: chance(0.15),
    fault: {
      kind,
      on: on === 'serve' && !nodes.some(({ form }) => form === 'service') ? 'fix' : on,
      nth: between(1, most),
      afterMs: timed ? pick([0, between(0, 500), between(0, 1500)]) : undefined,
      run: pick(runs).name,
      signal: pick(['SIGKILL', 'SIGKILL', 'SIGTERM']),
      fraction: pick([0, dice.next(), dice.next()]),
    },
  };
}

function drawGraph({ between, chance, pick, some }) {
  const nodes = some(1, 4, (at) => ({
    name: `a${at}`,
    form: pick(['command', 'command', 'command', 'script', 'script', 'module']),
    needs: at > 0 && chance(0.6) ? [`a${between(0, at - 1)}`] : [],
    met: at > 0 && chance(0.5),
    incurable: chance(0.03),
  }));
  if (nodes[0].form !== 'script') nodes[0].disruptive = chance(0.4);
  if (chance(0.25)) nodes.push({ name: 'api', form: 'service', needs: chance(0.5) ? ['a0'] : [] });
  return nodes;
}

function drawPool({ chance, some }) {
  return {
    checked: chance(0.5),
    members: some(1, 3, (at) => ({ id: `m${at}`, met: chance(0.6), incurable: at === 2 })),
  };
}

function drawSuite({ between, chance, pick, some }, pool) {
  const runner = chance(0.35) ? 'cucumber' : 'command';
  const tests = some(2, 5, (at) => ({
    name: `t${at}`,
    fails: chance(0.06),
    flaky: chance(0.12),
    locks: ['x', 'y'].filter(() => chance(0.3)),
    roles: pool ? ['first', 'second'].slice(0, between(0, Math.min(2, pool.members.length))) : [],
    serial: chance(0.25),
  }));
  if (runner === 'cucumber' && chance(0.4)) {
    Object.assign(tests[0], { triggers: true, flaky: false, serial: false });
    const side = (at) => ({ name: `side${at}`, side: true, fails: chance(0.06), roles: [] });
    tests.push(...some(1, 2, (at) => ({ ...side(at), locks: chance(0.3) ? ['z'] : [] })));
  }
  return { runner, tests, workers: pick([1, 2, 2]), retry: chance(0.75) ? 1 : 0 };
}
