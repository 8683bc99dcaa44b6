import { symlinkSync, renameSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { answering, site, suiteOf } from '../services/site.js';
import { cucumberProject, feature } from '../support/cucumber.js';
import { has, isAlive } from '../support/machine.js';
import { switchboard } from '../support/switchboard.js';
import { watching } from '../support/watch.js';

const ownStep = (body) =>
  `import { Given } from '@cucumber/cucumber';\nGiven('its own step', () => { ${body} });`;

describe.runIf(has('script'))('assure test --watch', () => {
  test('runs what a change affects, failures first, with the code reloaded', async () => {
    const app = cucumberProject({
      '.gitignore': '*.log\nbuild/\n',
      '.assurerc.json': {
        assurances: { gate: { check: 'echo x >> gate.log' } },
        watch: { map: { 'src/cart/**': 'features/b.feature' } },
      },
      'cucumber.json': { default: { format: ['json:out/cucumber.json'] } },
      'features/own.mjs': ownStep(''),
      'features/a.feature': feature({ a1: 'its own step', a2: 'it passes' }),
      'features/b.feature': feature({ b1: 'it passes' }),
      'src/cart/total.js': '',
      'build/out.js': '',
    });
    const { run, round, press } = watching(app);
    const save = (files) => round(() => app.write(files));
    expect(await round()).toEqual(['a1', 'a2', 'b1']);
    expect(
      await save({ 'build/out.js': '1', 'src/cart/total.js': '1', 'src/cart/tax.js': '2' }),
    ).toEqual(['b1']);
    const renameOver = () => {
      app.write({ 'features/b.feature.tmp': feature({ b1: 'it passes', b2: 'it passes' }) });
      renameSync(app.path('features/b.feature.tmp'), app.path('features/b.feature'));
    };
    expect(await round(renameOver)).toEqual(['b1', 'b2']);
    expect(app.lines('gate.log')).toHaveLength(3);
    expect(await save({ 'features/own.mjs': ownStep('throw new Error("broken")') })).toEqual([
      'a1',
    ]);
    expect(await save({ 'other.js': '' })).toEqual(['a1']);
    expect(await round(() => press('f'))).toEqual(['a1']);
    expect(await save({ 'features/own.mjs': ownStep('((') })).toEqual([]);
    expect(await save({ 'features/own.mjs': ownStep('') })).toEqual(['a1', 'a2', 'b1', 'b2']);
    expect(await save({ 'features/a.feature': 'nonsense' })).toEqual([]);
    expect(await save({ 'features/a.feature': feature({ a3: 'it passes' }) })).toEqual(['a3']);
    expect(await round(() => press('a'))).toEqual(['a3', 'b1', 'b2']);
    press('q');
    expect((await run.done).code).toBe(0);
  });

  test.for([
    ['q', 'q'],
    ['Ctrl-C', '\u0003'],
  ])('%s during a run leaves nothing behind, and is no pass', async ([, key]) => {
    const app = cucumberProject({ 'features/a.feature': feature({ slow: 'it calls in' }) });
    const calls = await switchboard(app);
    const { run, press } = watching(app);
    const worker = await calls.next();
    press(key);
    expect({ code: (await run.done).code, alive: isAlive(worker.pid) }).toEqual({
      code: 130,
      alive: false,
    });
  });
});

describe.runIf(has('script'))('assure test --watch, on a suite that reads a folder', () => {
  const listing = (more) =>
    site(
      { suites: suiteOf('echo "$(cat src/*/* src/*/*/* 2>/dev/null)." >> ran.log'), ...more },
      { '.gitignore': 'node_modules\n*.log\npids\nport\n', 'src/old/a': 'a' },
    );

  test('sees folders that are added, replaced and removed', async () => {
    const app = listing();
    const { round } = watching(app, '');
    await round();
    expect(await round(() => app.write({ 'src/new/deep/b': 'b' }))).toEqual(['ab.']);
    expect(await round(() => (app.remove('src/old'), app.write({ 'src/old/a': 'c' })))).toEqual([
      'cb.',
    ]);
    expect(await round(() => app.write({ 'src/old/a': 'd' }))).toEqual(['db.']);
    expect(await round(() => renameSync(app.path('src/new'), app.path('../away')))).toEqual(['d.']);
  });

  test('restarts a service that a change made stale', async () => {
    const app = listing();
    const { round } = watching(app, '');
    await round();
    await round(() => app.write(answering('second')));
    expect(await app.served()).toBe('second');
  });

  test('takes no report for a change, when the project is reached through a link', async () => {
    const app = listing();
    symlinkSync(app.root, app.path('../link'));
    const { run, round } = watching(app, '--cwd ../link --junit out.xml');
    await round();
    await round(() => app.write({ 'src/old/a': 'b' }));
    expect(await run.printed(/Changed/)).not.toMatch(/Changed:.*out\.xml/);
  });

  test.runIf(process.platform === 'linux')('holds no watch on a file', async () => {
    const app = listing({
      suites: suiteOf('cat /proc/$PPID/fdinfo/* | grep -c ^inotify >> ran.log'),
    });
    app.write(Object.fromEntries(Array.from({ length: 100 }, (_, n) => [`src/old/${n}`, ''])));
    const [watches] = await watching(app, '').round();
    // The root, src and src/old.
    expect(watches).toBe('3');
  });
});
