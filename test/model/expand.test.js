import { execFileSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { expandDotenv } from '../../src/model/expand-dotenv.ts';
import { expand } from '../../src/model/expand.ts';

const env = { FULL: 'value', EMPTY: '' };

test.for([
  ['an env file', expandDotenv, [':-', '-', ':+', '+']],
  ['config', expand, [':-', '-']],
])('defaults in %s mean what they do in a shell', ([, expander, operators]) => {
  const text = ['FULL', 'EMPTY', 'UNSET']
    .flatMap((name) => operators.map((operator) => `[\${${name}${operator}other}]`))
    .join(' ');
  expect(expander(text, (name) => env[name])).toBe(
    execFileSync('/bin/sh', ['-c', `printf %s "${text}"`], { env, encoding: 'utf8' }),
  );
});
