import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Layout } from '../../src/report/terminal/layout.ts';
import { paintFor } from '../../src/report/terminal/paint.ts';
import { summaryOf } from '../../src/report/terminal/summary.ts';
import { widthOf, wrap } from '../../src/report/terminal/wrap.ts';
import { emptyResult } from '../../src/model/verdict.ts';

const layoutOf = (columns) =>
  new Layout({ paint: paintFor(false), columns: () => columns, root: () => '.', verbose: false });

test('rows fit the window and keep every word, whatever its colour or width', () => {
  const word = fc.constantFrom('a', 'word', '\x1b[31mcoloured\x1b[39m', '日本語', '🙂');
  const property = fc.property(fc.array(word), fc.integer({ min: 20, max: 60 }), (words, width) => {
    const rows = wrap(words.join(' '), width, '    ');
    expect(rows.filter((row) => widthOf(row) > width)).toEqual([]);
    expect(rows.join(' ').split(' ').filter(Boolean)).toEqual(words);
  });
  fc.assert(property, { seed: 3 });
});

test('a problem wraps under its own text, and a long path stays whole', () => {
  const layout = Object.assign(layoutOf(40), { nameWidth: 3 });
  const problem = {
    kind: 'node',
    status: 'unmet',
    title: 'api',
    message: 'expected ann to sign in, but the server answered 403',
    tail: ['the account was locked after three attempts'],
    hint: 'ask for a new password, and then set it',
    log: '.assure/logs/a-name-longer-than-the-window.log',
  };
  expect(layout.problem(problem)).toEqual([
    '✖ api expected ann to sign in, but the',
    '      server answered 403',
    '      │ the account was locked after',
    '      │ three attempts',
    '      Hint: ask for a new password, and',
    '            then set it',
    '      Log:  .assure/logs/a-name-longer-than-the-window.log',
  ]);
});

test('files that one command failed share a paragraph', () => {
  const tests = [...'abcdefg'].map((file) => {
    const names = { id: file, name: file, file };
    return { ...names, status: 'failed', attempts: 1, durationMs: 0, message: 'Why.', log: 'x' };
  });
  const result = { ...emptyResult(), exitCode: 1, suites: [{ name: 'unit', errors: [], tests }] };
  const options = { layout: layoutOf(80), verbosity: 'quiet', command: 'test' };
  expect(summaryOf(result, options)).toEqual([
    ['✖ a, b, c, d, e and 2 more', '  Why.', '  Log:  x'],
    ['Failed: 7 failed.'],
  ]);
});
