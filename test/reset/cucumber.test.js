import { describe, expect, test } from 'vitest';
import {
  byName,
  cucumberBin,
  cucumberProject,
  feature,
  since,
  stepsWith,
  testsOf,
} from '../support/cucumber.js';
import { hasPostgres } from '../support/postgres.js';
import { notesApp } from './notes-app.js';

const steps = stepsWith(`import notes from '../notes.cjs';
  import { trigger } from 'assure-preflight/cucumber';
  c.BeforeAll(() => notes.add('all'));
  c.After(() => notes.add('after'));
  Given('it adds', () => notes.ask('/add'));
  Given('it sees {word}', (name) => notes.see(name));
  Given('it triggers', () => trigger('paid'));
  Given('it leaves it open', async () => { await (await notes.connect()).query("begin; insert into notes (text) values ('open')"); });`);

const line = (name, ...texts) =>
  `${name}: ${['seed', 'all', ...texts].map((text, at) => at + 1 + text).join(' ')}`;

describe.runIf(hasPostgres()).for([
  ['on its own workers', undefined],
  ['behind a command', `node "${cucumberBin}"`],
])('Cucumber %s', ([, command]) => {
  test('undoes each attempt, and then each feature, and shows the server side of a failure', async () => {
    const { config, prepare } = await notesApp({ reset: 'test' });
    const hasEvents = !command && since(11, 2);
    config.suites = {
      main: { runner: 'cucumber', command, shards: 1, args: ['--format', 'json:all.json'] },
    };
    const app = prepare(
      cucumberProject(
        {
          ...steps,
          '.assurerc.json': config,
          'features/a.feature': feature({ one: ['it adds', 'it sees one'], two: 'it sees two' }),
          'features/b.feature': feature({ three: 'it adds', four: 'it sees four' }, '@serial'),
          'features/c.feature': feature({
            fails: ['it adds', 'it sees attempt', 'it fails'],
            open: 'it leaves it open',
            innocent: 'it sees innocent',
          }),
          ...(hasEvents && {
            'features/d.feature': feature({ '@triggers:paid base': ['it adds', 'it triggers'] }),
            'features/e.feature': feature({ '@on:paid side': 'it sees side' }),
          }),
        },
        { packages: ['pg'] },
      ),
    );

    const { result, output } = await app.json(['test', '--retry', '1']);
    const tests = testsOf(result);
    expect(
      {
        errors: result.suites[0].errors,
        failed: tests.filter(({ status }) => status !== 'passed').map(({ name }) => name),
        seen: app.seen(),
        sources: byName(tests).fails.serverSide.map(({ source, kind }) => `${source} ${kind}`),
        open: byName(tests).open.message,
        reported: JSON.parse(app.read('all.json'))[0].elements[1].steps.map(
          ({ keyword }) => keyword,
        ),
      },
      output,
    ).toEqual({
      errors: [],
      failed: ['fails', 'open'],
      seen: [
        ...[line('one', 'served'), line('two'), line('four', 'served', 'after')],
        ...[line('attempt', 'served'), line('attempt', 'served'), line('innocent')],
        ...(hasEvents ? [line('side', 'served')] : []),
      ],
      sources: ['app output', 'db rows'],
      open: expect.stringContaining('a transaction or a lock was left open'),
      reported: ['Before', 'Given ', 'After'],
    });

    config.databases.db.reset = 'file';
    config.suites.main.shards = 2;
    app.write({ '.assurerc.json': config });
    const second = await app.run(['test', 'features/a.feature', 'features/b.feature']);
    expect({ code: second.code, seen: app.seen().sort() }, second.output).toEqual({
      code: 0,
      seen: [
        line('four', 'served', 'after'),
        line('one', 'served'),
        line('two', 'served', 'after'),
      ],
    });
  });
});
