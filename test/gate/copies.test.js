// `perWorker`: a copy of an assurance for each worker.
import { describe, expect, test } from 'vitest';
import { answering, site } from '../services/site.js';
import { cucumberProject, feature, stepsWith } from '../support/cucumber.js';
import { project } from '../support/project.js';
import { shared } from '../support/scope.js';
import { switchboard } from '../support/switchboard.js';

const folder = {
  perWorker: true,
  check: 'test -d "data-$ASSURE_WORKER" && echo "DATA=data-$ASSURE_WORKER" >> "$ASSURE_OUTPUT"',
  fix: 'mkdir "data-$ASSURE_WORKER"',
};
const files = { 'a.t': '', 'b.t': '', 'c.t': '' };
const eachFile = (script) => ({ e2e: { command: `sh -c '${script}' {files}`, files: ['*.t'] } });
const copiesOf = ({ result }, name) => result.assurances.find((one) => one.name === name).copies;

describe('a server for each worker, on a folder of its own', () => {
  const runs = shared(async () => {
    const app = site(
      {
        env: { BASE_URL: 'http://127.0.0.1:${PORT}/${DATA}' },
        api: {
          perWorker: true,
          needs: ['folder'],
          fix: { start: 'echo $DATA > "uses-$PORT"; exec node server.cjs' },
        },
        assurances: { folder },
        tasks: { build: { run: 'echo >> builds.log', inputs: ['server.cjs'] } },
        suites: {
          e2e: {
            ...eachFile('echo $ASSURE_WORKER $BASE_URL $(cat uses-$PORT) >> seen.log').e2e,
            needs: ['build', 'api'],
          },
        },
      },
      files,
    );
    const test = ['test', '--workers', '8'];
    const [cold, warm] = [await app.json(test), await app.json(test)];
    const seen = app.lines('seen.log').slice(0, 3).sort();
    app.write(answering('second'));
    const status = (await app.json(['status'])).result.services;
    const changed = await app.json(test);
    return {
      app,
      cold,
      warm,
      seen,
      status,
      changed,
      stopped: (await app.json(['stop'])).result.services,
    };
  });

  test('makes only as many copies as there will be workers', async () => {
    expect(copiesOf((await runs()).cold, 'api')).toMatchObject(
      [0, 1, 2].map((worker) => ({ worker, status: 'fixed' })),
    );
  });

  test("gives each worker, and each copy, that worker's variables", async () => {
    const { seen } = await runs();
    expect(seen).toEqual(
      [0, 1, 2].map((n) =>
        expect.stringMatching(`^${n} http://127.0.0.1:\\d+/data-${n} data-${n}$`),
      ),
    );
    expect(new Set(seen.map((line) => /:\d+/.exec(line)[0])).size).toBe(3);
  });

  test('keeps them warm, and restarts all that are stale', async () => {
    const { app, warm, changed } = await runs();
    const statusesIn = (run) => copiesOf(run, 'api').map(({ status }) => status);
    expect({
      warm: statusesIn(warm),
      changed: statusesIn(changed),
      builds: app.read('builds.log'),
    }).toEqual({
      warm: ['held', 'held', 'held'],
      changed: ['fixed', 'fixed', 'fixed'],
      builds: '\n',
    });
  });

  test('status and stop know each copy', async () => {
    const { status, stopped } = await runs();
    const workersIn = (services) => services.map(({ worker }) => worker).sort();
    expect({ status: workersIn(status), stopped: workersIn(stopped) }).toEqual({
      status: [0, 1, 2],
      stopped: [0, 1, 2],
    });
    expect(status.map(({ reason }) => reason)).toEqual(Array(3).fill('src/answer.cjs changed'));
  });
});

const withFolder = (more = {}, script = 'true') =>
  project({
    ...files,
    '.assurerc.json': { assurances: { folder: { ...folder, ...more } }, suites: eachFile(script) },
  });

test('two overlapping runs never use the same copy', async () => {
  const app = withFolder({}, 'node call.cjs $DATA');
  const calls = await switchboard(app);
  const runs = [1, 2].map(() => app.start(['test', 'a.t', 'b.t', '--workers', '2']));
  const held = [];
  while (held.length < 4) held.push(await calls.next());
  for (const call of held) call.answer();
  await Promise.all(runs.map(({ done }) => done));
  expect(held.map(({ name }) => name).sort()).toEqual(['data-0', 'data-1', 'data-2', 'data-3']);
});

test.for([
  ['cannot be made', { fix: 'test $ASSURE_WORKER = 0 && mkdir data-0' }, /^for worker 1, /],
  [
    'undoes another',
    {
      check: 'test -d data-$ASSURE_WORKER && touch held-$ASSURE_WORKER',
      // Copies are made together, so the second waits until the first has held.
      fix: `until test $ASSURE_WORKER = 0 -o -e held-0; do sleep 0.02; done
        test $ASSURE_WORKER = 0 || rmdir data-0
        mkdir data-$ASSURE_WORKER`,
    },
    /until the other workers' copies were made/,
  ],
])('a copy that %s closes the gate', async ([, more, why]) => {
  const app = withFolder(more, 'touch ran');
  const { result } = await app.json(['test', '--workers', '2']);
  expect(result).toMatchObject({
    exitCode: 3,
    assurances: [{ status: 'unmet', message: expect.stringMatching(why) }],
  });
  expect(app.exists('ran')).toBe(false);
});

test("a test that breaks its worker's copy is drift", async () => {
  const app = withFolder({}, 'rm -rf data-1; false');
  expect((await app.json(['test', '--workers', '2'])).result).toMatchObject({
    exitCode: 4,
    drift: [{ name: 'folder', message: expect.stringMatching(/^for worker 1, /) }],
  });
});

test('verify repeats the fixer of two copies', async () => {
  const app = withFolder({ fix: 'echo $ASSURE_WORKER >> fixes.log; mkdir -p data-$ASSURE_WORKER' });
  expect((await app.run(['verify'])).code).toBe(0);
  expect(app.lines('fixes.log')).toEqual(['0', '1', '0', '1']);
});

test('copies of a server that share a port are told to get their own', async () => {
  const app = site(
    {
      api: { perWorker: true, ports: undefined },
      assurances: { port: { ports: ['PORT'], check: 'true' } },
      suites: eachFile('true'),
    },
    files,
  );
  expect(await app.run(['test', '--workers', '2'])).toMatchObject({
    code: 3,
    output: expect.stringContaining('Give this assurance "ports"'),
  });
});

test('a Cucumber worker has its copy in its config, and so has its replacement', async () => {
  const app = cucumberProject({
    ...stepsWith(
      `Given('it tells', function () { return createRequire(import.meta.url)('../call.cjs')(this.parameters.data); });`,
    ),
    'features/a.feature': feature({
      a: ['it tells', 'it is killed'],
      b: ['it tells', 'it is killed'],
      c: 'it tells',
    }),
    'cucumber.cjs':
      'module.exports = { default: { worldParameters: { data: process.env.DATA } } };',
    '.assurerc.json': { assurances: { folder } },
  });
  const calls = await switchboard(app);
  const run = app.start(['test', '--workers', '2']);
  const [first, second] = [await calls.next('data-0'), await calls.next('data-1')];
  second.answer();
  (await calls.next('data-1')).answer();
  first.answer();
  expect((await run.done).output).toContain('2 failed, 1 passed');
});
