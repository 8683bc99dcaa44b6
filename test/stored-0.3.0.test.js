// The kinds of stored data that release 0.3.0 added. Its build wrote the samples, in which only the host's
// name and the paths were then replaced. They are never edited: each must keep opening.
// A test puts in what names a living process or server, and leaves the rest of a sample as it is.
import { execFileSync } from 'node:child_process';
import * as fs from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { FileHashes } from '../src/fingerprint/file-hashes.ts';
import { RunTimes } from '../src/fingerprint/run-times.ts';
import { Baseline } from '../src/nodes/database/undo/baseline.ts';
import { UsedFiles } from '../src/nodes/service/used-files.ts';
import { SuiteHistory } from '../src/suite/history.ts';
import { startMarkOf } from '../src/system/cleanup/process-table.ts';
import { StateFolder } from '../src/system/files/state-folder.ts';
import { Routes } from '../src/system/routing/routes.ts';
import { originalOf, sandboxesFolder, sweepSandboxes } from '../src/system/sandbox/places.ts';
import { stampOf } from '../src/system/sandbox/stamps.ts';
import { has } from './support/machine.js';
import { hasPostgres } from './support/postgres.js';
import { project, repository, statuses } from './support/project.js';

const thisProcess = { pid: process.pid, started: startMarkOf(process.pid) };
const weekMs = 7 * 24 * 3_600_000;

/** A sample's project. What assure wrote lies beside it, where assure does not look until a test moves it. */
function sample(name) {
  const app = project({}, { folder: 'stored' });
  const [from, home] = [join(repository, 'test/stored/0.3.0', name), dirname(app.root)];
  fs.cpSync(from, app.root, { recursive: true, filter: (path) => path !== join(from, 'state') });
  app.env.ASSURE_DATABASES_DIR = home;
  // As root, a database's server runs as another user, who must get through to its data.
  fs.chmodSync(home, 0o711);
  const text = (file) => fs.readFileSync(join(from, file), 'utf8').replaceAll('/home/ci', home);
  return Object.assign(app, {
    state: new StateFolder(app.root),
    databases: `../assure-databases-${process.getuid()}`,
    stored: (file) => JSON.parse(text(file)),
    storedNames: (folder) => fs.readdirSync(join(from, folder)),
    live: (file) => JSON.parse(app.read(file)),
    restore(...files) {
      for (const file of files) app.write({ [`.assure/${file}`]: text(`state/${file}`) });
      return app;
    },
  });
}

test('the mark of an unfinished fixer has it run again, though its check holds', async () => {
  const mark = 'unfinished/seed%40/seed.json';
  const app = sample('unfinished').restore(mark);
  app.write({ seed: '', mended: '' });
  const { code } = await app.run();
  expect({ code, fixer: app.lines('fixer.log'), isMarked: app.exists(`.assure/${mark}`) }).toEqual({
    code: 0,
    fixer: ['ran'],
    isMarked: false,
  });
});

describe('what is known of a service', () => {
  function changesAfter(edits, files = ['observed.ndjson', 'contents.json']) {
    const app = sample('service').restore(...files.map((file) => `observed/api/${file}`));
    const { observed, fingerprint } = app.stored('state/services/api.json');
    app.write(edits);
    const used = new UsedFiles(
      {
        root: app.root,
        folder: observed.folder,
        command: 'node server.cjs',
        salt: fingerprint.salt,
      },
      new FileHashes(app.root, app.state),
    );
    const changes = used.changes(app.root).map(({ name, how }) => `${name} ${how}`);
    return { isComplete: used.isComplete, changes };
  }

  test("the observer's record tells what it read, listed and looked for", () => {
    const edits = { 'greeting.txt': 'bye', 'local.json': {}, 'plugins/b.txt': '', unused: '' };
    expect(changesAfter(edits)).toEqual({
      isComplete: true,
      changes: ['greeting.txt changed', 'local.json was added', 'plugins/b.txt was added'],
    });
  });

  test('the observed contents excuse files that were written again as they were', () => {
    expect({
      withContents: changesAfter({}).changes,
      without: changesAfter({}, ['observed.ndjson']).changes,
    }).toEqual({ withContents: [], without: ['server.cjs changed', 'greeting.txt changed'] });
  });

  test('the run times tell when a run was under way', () => {
    const app = sample('service').restore('history/run-times.json');
    const [endMs] = Object.values(app.stored('state/history/run-times.json').records);
    const times = new RunTimes(app.state);
    expect({
      during: times.isInEarlierRun(endMs - 1),
      after: times.isInEarlierRun(endMs + 1),
    }).toEqual({ during: true, after: false });
  });

  test('a file in the list of reports does not make it stale', async () => {
    const app = sample('service').restore('cache/reports.json');
    await app.run();
    const isStaleAfter = async (file) => {
      app.write({ [file]: 'new' });
      return (await app.json(['status'])).result.services[0].stale;
    };
    expect({
      report: await isStaleAfter('gate.data'),
      other: await isStaleAfter('other.data'),
    }).toEqual({ report: false, other: true });
  });
});

test.runIf(has('git')).for([
  { run: 'is going on is heeded', owner: thisProcess, isKept: true },
  { run: 'has ended is cleared away', owner: {}, isKept: false },
])('the notice of a run that $run', async ({ owner, isKept }) => {
  const app = sample('running');
  const notice = app.stored('notice.json');
  // The notice is for one commit, which these files, this author and this date make again.
  const date = '2026-01-01T00:00:00Z';
  const script = `git init -q && git add .assurerc.json a.sh notes.txt &&
    git -c user.name=ci -c user.email=ci@example.com commit -qm one`;
  const env = { ...app.env, GIT_AUTHOR_DATE: date, GIT_COMMITTER_DATE: date };
  execFileSync('sh', ['-c', script], { cwd: app.root, env });
  app.remove('notice.json');
  app.write({ 'notes.txt': 'third\n', '.assure/running/other.json': { ...notice, ...owner } });
  await app.run(['test', '--results', 'results']);
  const { commit, changes } = app.live('results/assure-run.json').revision;
  expect({
    commit,
    hasItsNotes: changes['notes.txt'] === notice.revision.changes['notes.txt'],
    isKept: app.exists('.assure/running/other.json'),
  }).toEqual({ commit: notice.revision.commit, hasItsNotes: isKept, isKept });
});

describe('sandboxes', () => {
  test("a sandbox's record keeps it warm", async () => {
    const app = sample('sandbox');
    app.env.TMPDIR = app.path('../tmp');
    fs.mkdirSync(app.env.TMPDIR);
    await app.run(['test']);
    const stored = app.storedNames('state/sandboxes').map((name) => `state/sandboxes/${name}`);
    const files = fs
      .readdirSync(app.path('.assure/sandboxes'))
      .map((name) => `.assure/sandboxes/${name}`);
    for (const [index, file] of files.entries()) {
      // A stamp has a file's change time, which no copy of the sample can have again.
      const { mirror, stamps } = app.live(file);
      app.write({ [file]: { ...app.stored(stored[index]), mirror, stamps } });
    }
    const { code } = await app.run(['test']);
    expect({ code, ids: files.map((file) => app.live(file).id) }).toEqual({
      code: 0,
      ids: stored.map((file) => app.stored(file).id),
    });
  });

  test("a sandbox's record has stamps as a file would get them now", () => {
    const app = sample('sandbox');
    const [name] = app.storedNames('state/sandboxes');
    const [original] = new Map(app.stored(`state/sandboxes/${name}`).stamps).get('a.spec.cjs');
    const [, mtimeMs, ctimeMs] = original.split(' ').map(Number);
    const { size } = fs.statSync(app.path('a.spec.cjs'));
    expect(stampOf({ size, mtimeMs, ctimeMs })).toBe(original);
  });

  test("a sandbox's note names its checkout, and has it swept once that is gone", async () => {
    const app = sample('sandbox');
    const all = app.path(`../${basename(sandboxesFolder(app.root))}`);
    fs.mkdirSync(join(all, 'one'), { recursive: true, mode: 0o700 });
    fs.writeFileSync(join(all, 'one/sandbox.json'), JSON.stringify(app.stored('sandbox.json')));
    const original = originalOf(join(all, 'one/stored/a.spec.cjs'));
    await sweepSandboxes(all);
    const before = fs.readdirSync(all);
    app.remove('.');
    await sweepSandboxes(all);
    expect({ original, before, after: fs.readdirSync(all) }).toEqual({
      original: app.path('a.spec.cjs'),
      before: ['one'],
      after: [],
    });
  });

  test("the history gives a shard's time to start", () => {
    const app = sample('sandbox').restore('history/load-main.json');
    const { ms } = app.stored('state/history/load-main.json').records.shard;
    expect(new SuiteHistory(app.state, 'main').startUpMs).toBe(ms);
  });
});

describe('the data of a copy', () => {
  const copy = 'databases/db%230%40';

  test.for([
    ...(has('redis-server') ? [{ name: 'redis', seen: ['live', 'stored'] }] : []),
    ...(hasPostgres() ? [{ name: 'postgres', seen: ['1|live', '1|stored'] }] : []),
  ])('on $name, it is refilled from the baseline, and its stamps go on', async ({ name, seen }) => {
    const app = sample(name);
    app.write({ 'migrate.sh': app.read('migrate.sh').replace('stored', 'live') });
    await app.run(['test']);
    // PostgreSQL's schema lists the roles that come with its version.
    const { of, schema } = app.live(`.assure/${copy}.template.json`);
    const ofThisCopy = {
      template: { of, schema },
      rows: { of },
      clean: { template: of, of: app.live(`.assure/${copy}.clean.json`).of },
      stamps: {},
    };
    for (const [kind, fields] of Object.entries(ofThisCopy)) {
      const file = `${copy}.${kind}.json`;
      app.write({ [`.assure/${file}`]: { ...app.stored(`state/${file}`), ...fields } });
    }
    await app.run(['test']);
    const [then, now] = [
      app.stored(`state/${copy}.stamps.json`),
      app.live(`.assure/${copy}.stamps.json`),
    ];
    expect({
      seen: app.lines('seen.log'),
      made: now.made,
      isUndoneAgain: now.undone !== then.undone,
    }).toEqual({ seen, made: then.made, isUndoneAgain: true });
  });

  test('a baseline is for one template, and its marks for one copy', () => {
    const app = sample('postgres').restore(`${copy}.template.json`, `${copy}.clean.json`);
    const baseline = new Baseline(app.state, copy);
    const { template } = baseline.readMarks(app.stored(`state/${copy}.clean.json`).of);
    expect({
      counters: baseline.readTemplate(template).snapshot.counters,
      ofAnotherTemplate: baseline.readTemplate('another'),
      ofAnotherCopy: baseline.readMarks('another'),
    }).toEqual({ counters: { 'public.items_id_seq': '1 true' } });
  });
});

describe.runIf(has('redis-server'))("private servers' folders", () => {
  test('a template is copied, with no migration', async () => {
    const app = sample('redis');
    app.write({ 'migrate.sh': app.read('migrate.sh').replace('stored', 'live') });
    await app.run(['--stop']);
    const [name] = fs.readdirSync(app.path(app.databases));
    const folder = `${app.databases}/${name}`;
    // The fingerprint covers the server's program, and a template lasts until the machine restarts.
    const { fingerprint, madeAt } = app.live(`${folder}/note.json`);
    const note = { ...app.stored('template/note.json'), fingerprint, madeAt, usedAt: madeAt };
    for (const file of ['files.json', 'data/dump.rdb'])
      app.write({ [`${folder}/${file}`]: fs.readFileSync(app.path(`template/${file}`)) });
    app.write({ [`${folder}/note.json`]: note });
    const { code } = await app.run(['test']);
    expect({ code, seen: app.lines('seen.log') }).toEqual({ code: 0, seen: ['stored'] });
  });

  test("a copy's folder is swept once its processes have ended, and programs once unused", async () => {
    const app = sample('redis');
    const programs = sample('programs').stored('assure-44136fa355/note.json');
    const notes = {
      ended: app.stored('work/note.json'),
      running: { ...app.stored('work/note.json'), processes: [thisProcess] },
      unused: { ...programs, usedAt: Date.now() - 2 * weekMs },
      used: { ...programs, usedAt: Date.now() },
    };
    const files = Object.keys(notes).map((name, index) => [
      name,
      `${app.databases}/assure-000000000${index}/note.json`,
    ]);
    for (const [name, file] of files) app.write({ [file]: notes[name] });
    await app.run();
    expect(files.flatMap(([name, file]) => (app.exists(file) ? name : []))).toEqual([
      'running',
      'used',
    ]);
  });
});

test("a private server's record has `stop` remove its data", async () => {
  const app = sample('redis').restore('services/db.json');
  const { folder } = app.stored('state/services/db.json');
  fs.mkdirSync(folder, { recursive: true });
  fs.copyFileSync(app.path('work/note.json'), join(folder, 'note.json'));
  const { result } = await app.json(['stop']);
  expect({ services: statuses(result.services), hasData: fs.existsSync(folder) }).toEqual({
    services: { db: 'gone' },
    hasData: false,
  });
});

test("a route's file leads a replaced address to its copy", () => {
  const app = sample('redis');
  const guarded = ['localhost:6399', 'localhost:6400'];
  const routes = new Routes({ folder: app.root, holds: app.path('holds'), guarded, sockets: {} });
  const { port } = app.stored('work/note.json').ready;
  const [stored, other] = guarded.map((address) => routes.destinationOf(address));
  expect({ stored, other }).toEqual({
    stored: { host: '127.0.0.1', port, variables: {} },
    other: 'refused',
  });
});
