import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Masker } from '../../src/system/logs/masker.ts';

test('however output is cut into chunks, it is masked as if whole', () => {
  const word = fc.string({ unit: fc.constantFrom(...'ab\n'), minLength: 2, maxLength: 5 });
  const piece = fc.oneof(word, fc.constantFrom(' redis://:pw@host ', ' https://u:p@ss@h/x ', ' '));
  fc.assert(
    fc.property(
      fc.array(word, { maxLength: 3 }),
      fc.array(piece),
      fc.array(fc.nat(6)),
      (secrets, pieces, sizes) => {
        const masker = new Masker();
        masker.add(...secrets);
        const stream = masker.stream();
        let rest = pieces.join('');
        let out = '';
        for (const size of sizes) {
          out += stream.write(rest.slice(0, size));
          rest = rest.slice(size);
        }
        expect(out + stream.write(rest) + stream.end()).toBe(masker.mask(pieces.join('')));
      },
    ),
    { seed: 1, numRuns: 2000 },
  );
});

test.each([
  ['DB_PASSWORD', 'p&ss "word"', 'p&ss "word" p%26ss%20%22word%22 p&ss \\"word\\"', '*** *** ***'],
  ['apiKey', 'abcd1234', 'key abcd1234', 'key ***'],
  ['DATABASE_URL', 'postgres://app:s%40fe@db/x', 'failed with s@fe', 'failed with ***'],
  ['USE_TOKEN', 'true', 'true', 'true'],
  ['TOKEN_URL', 'http://auth/token', 'http://auth/token', 'http://auth/token'],
  ['PWD', '/home/ann', '/home/ann', '/home/ann'],
  ['HOME', '/home/ann', 'http://localhost:3000/a@b', 'http://localhost:3000/a@b'],
])('%s=%s turns %j into %j', (name, value, text, expected) => {
  const masker = new Masker();
  masker.learn(name, value);
  expect(masker.mask(text)).toBe(expected);
});
