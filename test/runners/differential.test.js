// Each runner does under assure what it does on its own.
import { describe, expect, test } from 'vitest';
import { shared } from '../support/scope.js';
import { compare, tables } from './command-lines.js';
import { dialects, runnerProject, runners } from './dialects.js';

const tests = {
  '[id] (a) $b': `describe('cart <&>', () => {
    it('adds', async () => { note('adds'); LOAD(add.js)(1, 2); });
    it('breaks', () => { console.log('about to break', process.env.API_TOKEN); throw new Error('no good'); });
    it.skip('later', () => {});
  });`,
  till: `it('needs @needs:mail', () => note(process.env.MAIL));
    it('pays @uses:customer @lock:till', (CONTEXT) => note(persona('customer').id));
    for (const n of [1, 2]) it('row › ' + n, () => note(process.env.OWN + n));`,
};
const config = {
  env: { API_TOKEN: 'hush-hush-42' },
  assurances: {
    mail: { onDemand: true, check: 'echo MAIL=up >> "$ASSURE_OUTPUT"' },
    unused: { onDemand: true, check: 'false' },
  },
  pools: { customer: { members: [{ id: 'ann' }] } },
};

describe.concurrent.for(runners)('%s', (runner) => {
  const { report, coverage = [] } = dialects[runner];
  const left = (app) => ({
    report: report(app).filter((line) => !line.includes('pays')),
    setUps: app.lines('setup.log'),
    coverage: coverage[0] && JSON.parse(app.read('coverage/coverage-summary.json')).total,
  });
  const both = shared(async () => {
    const app = runnerProject(runner, tests, { config, suite: { env: { OWN: 'own' } } });
    await app.plain(coverage);
    const plain = left(app);
    for (const path of ['setup.log', 'out', 'junit.xml', 'coverage']) app.remove(path);
    // Several workers of Mocha's would be shards, which each set up.
    const workers = runner === 'mocha' ? '1' : '2';
    const run = await app.test(['--workers', workers, '--junit', 'ours.xml', '--', ...coverage]);
    return { app, plain, run, ours: left(app) };
  });

  test('leaves the same report and coverage, and sets up once', async () => {
    const { plain, ours } = await both();
    expect(plain.report).toHaveLength(6);
    expect(ours).toEqual(plain);
  });

  test(`does as on its own with ${tables[runner][0].args}`, () =>
    compare(runner, tables[runner][0]));

  test('gives each test its status', async () => {
    expect((await both()).run).toMatchObject({
      code: 1,
      result: { suites: [{ errors: [] }] },
      statuses: {
        adds: 'passed',
        breaks: 'failed',
        later: 'skipped',
        'needs @needs:mail': 'passed',
        'pays @uses:customer @lock:till': 'passed',
        1: 'passed',
        2: 'passed',
      },
    });
  });

  test("honours the tags, and gives the suite's variables", async () => {
    const { run } = await both();
    expect(run.ran).toEqual(['adds', 'ann', 'own1', 'own2', 'up']);
    expect(run.byTitle['pays @uses:customer @lock:till'].members).toEqual({ customer: 'ann' });
  });

  test('reports the error and the output', async () => {
    const { app, run } = await both();
    expect(run.byTitle.breaks.message).toContain('no good');
    expect(app.read('ours.xml')).toContain(runner === 'mocha' ? 'no good' : 'about to break');
  });

  test('hides a secret that a test prints', async () => {
    const { app, run } = await both();
    expect(app.read('ours.xml') + run.output).not.toContain('hush-hush-42');
  });
});
