import fc from 'fast-check';
import { expect, test } from 'vitest';
import { maskMessages } from '../../src/runners/cucumber/merge/mask-messages.ts';
import { Masker } from '../../src/system/logs/masker.ts';
import { project } from '../support/project.js';

const places = [
  'redis://:pw@host',
  'https://u:p@ss@h/x',
  'mysql://u:p/w@h/x',
  'http://h/?password=x1&y=2',
  'Server=h;PWD=x y;Db=z',
  "host=h password='x y'",
  'Basic dTpw',
  '"password": "postgres"',
  '--password postgres',
];

test('however output is cut into chunks, it is masked as if whole', () => {
  const word = fc.string({ unit: fc.constantFrom(...'ab\n'), minLength: 2, maxLength: 5 });
  const piece = fc.oneof(word, fc.constantFrom(...places.map((place) => ` ${place} `), ' '));
  fc.assert(
    fc.property(
      fc.array(word, { maxLength: 3 }),
      fc.array(piece),
      fc.array(fc.nat(6)),
      (secrets, pieces, sizes) => {
        const masker = new Masker();
        masker.add(...secrets);
        masker.learn('PGPASSWORD', 'postgres');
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
  ['CONN', 'Server=x;Password=s3 cret;', 'got s3 cret', 'got ***'],
  ['CONN', 'Server=x; Password = s3 cret', 'got s3 cret', 'got ***'],
  ['CONN', 'Driver={x};UID=sa;PWD={s3;cret}', 'got s3;cret', 'got ***'],
  ['CONN', 'AccountName=x;AccountKey=abc/def==;', 'got abc/def==', 'got ***'],
  ['CONN', "host=x password='s3 cret' user=u", 'got s3 cret', 'got ***'],
  ['JDBC', 'jdbc:postgresql://h/db?user=a&password=s3%40cret', 'got s3@cret', 'got ***'],
  ['HOOK', 'https://h/x?access_token=abcd1234&y=1', 'got abcd1234', 'got ***'],
  ['DB', 'postgres://app:sl/ash@h/db', 'got sl/ash', 'got ***'],
  ['DB', 'postgres://app:12/ash@h/db', 'got 12/ash', 'got ***'],
  ['API', 'https://app:sl/ash@h/x', 'got sl/ash', 'got ***'],
  ['STRIPE_KEY', 'made-up-1', 'got made-up-1', 'got ***'],
  ['signingKey', 'made-up-1', 'got made-up-1', 'got ***'],
  ['GH_PAT', 'made-up-1', 'got made-up-1', 'got ***'],
  ['CACHE_KEY', 'linux-node-20', 'linux-node-20', 'linux-node-20'],
  ['TLS_KEY', 'certs/dev.pem', 'certs/dev.pem', 'certs/dev.pem'],
  ['PASSWORD', 'p@ss w0rd!', 'p=p%40ss+w0rd%21 p%40ss%20w0rd%21', 'p=*** ***'],
  ['PASSWORD', 'p@ss w0rd!', btoa('ann:p@ss w0rd!'), 'YW5uOn***'],
  ['PASSWORD', 'p@ss w0rd!', btoa('anna:p@ss w0rd!'), 'YW5uYTp***'],
  ['PASSWORD', 'p@ss w0rd!', btoa('cy:p@ss w0rd!'), 'Y3k6***'],
  ['DB', 'postgres://postgres:postgres@h/x', 'up -d postgres', 'up -d postgres'],
  ['DB', 'postgres://shop:shop@h/x', 'shop: postgres://shop:shop@h', 'shop: postgres://shop:***@h'],
  ['DB', 'Server=x;User Id=shop;Password=shop', 'cd shop', 'cd shop'],
  ['SMTP', 'smtp://a1b2-c3d4:a1b2-c3d4@h', 'got a1b2-c3d4', 'got ***'],
  ['PGPASSWORD', 'postgres', 'PGPASSWORD=postgres postgres', 'PGPASSWORD=*** postgres'],
  ['PGPASSWORD', 'postgres', "{ password: 'postgres' }", "{ password: '***' }"],
  ['USE_TOKEN', 'true', 'true', 'true'],
  ['TOKEN_URL', 'http://auth/token', 'http://auth/token', 'http://auth/token'],
  ['PWD', '/home/ann', '/home/ann', '/home/ann'],
  ['HOME', '/home/ann', 'http://localhost:3000/a@b', 'http://localhost:3000/a@b'],
])('%s=%s turns %j into %j', (name, value, text, expected) => {
  const masker = new Masker();
  masker.learn(name, value);
  expect(masker.mask(text)).toBe(expected);
});

test.each([
  ['GET /login?user=a&password=x1&next=/', 'GET /login?user=a&password=***&next=/'],
  ['Server=x;Password=x 1;Db=y', 'Server=x;Password=***;Db=y'],
  ['host=x password=x1 user=y', 'host=x password=*** user=y'],
  [`Authorization: Basic ${btoa('a:b')}`, 'Authorization: Basic ***'],
])('a password that nobody named is hidden in %j', (text, expected) => {
  expect(new Masker().mask(text)).toBe(expected);
});

test.each([
  'Basic authentication failed',
  'PWD=/home/ann',
  'psql password=$DB_PASSWORD',
  'http://[::1]:3000/users/a@b',
  'http://localhost:${PORT}/@vite/client',
  'file:///C:/app/node_modules/@scope/x.js',
])('%j holds no password', (text) => {
  expect(new Masker().mask(text)).toBe(text);
});

test('a password that equals a user name learnt later is only a word', () => {
  const masker = new Masker();
  masker.learn('DB_PASSWORD', 'shop');
  masker.learn('DB_USER', 'shop');
  expect(Masker.knowing(masker.known).mask('shop password: shop')).toBe('shop password: ***');
});

test('a stock password that `secrets` names is hidden everywhere', () => {
  const masker = new Masker(['DB_PASSWORD']);
  masker.learn('DB_PASSWORD', 'postgres');
  expect(masker.mask('up -d postgres')).toBe('up -d ***');
});

test('a secret that is announced a letter at a time is hidden', () => {
  const stream = new Masker().stream();
  const pieces = [...'::add-mask::4 2 4 2\r\ngot 4 2 4 2'].map((letter) => stream.write(letter));
  expect(pieces.join('') + stream.end()).toBe('::add-mask::***\r\ngot ***');
});

test('an announced secret is in no output, summary or log, even if it was printed first', async () => {
  const app = project({
    '.assurerc.json': { assurances: { login: { check: 'sh login.sh' } } },
    'login.sh': 'echo "got made-up-42" >&2; echo "::add-mask::made-up-42"; exit 1',
  });
  const env = { GITHUB_ACTIONS: 'true', GITHUB_STEP_SUMMARY: app.path('summary.md') };
  const { output } = await app.run([], { env });
  const shown = (text) => [...new Set(text.match(/got (\*{3}|made-up-42)|made-up-42/g))];
  expect({
    output: shown(output),
    summary: shown(app.read('summary.md')),
    log: shown(app.read('.assure/logs/login.log')),
  }).toEqual({ output: ['got ***'], summary: ['got ***'], log: ['got ***'] });
});

test('text attached as a Buffer is masked, and a picture is left whole', () => {
  const picture = Buffer.from('\x89PNG made-up-42', 'latin1').toString('base64');
  const line = (body) => JSON.stringify({ attachment: { body, contentEncoding: 'BASE64' } });
  const app = project({ messages: `${line(btoa('{"t":"made-up-42"}'))}\n${line(picture)}\n` });
  maskMessages(app.path('messages'), Masker.knowing({ everywhere: ['made-up-42'], words: [] }));
  expect(app.lines('messages')).toEqual([line(btoa('{"t":"***"}')), line(picture)]);
});

test("a password that is in the project's path is hidden only where it stands as a password", () => {
  const masker = new Masker(['ADMIN'], ['/srv/clients/shopfront-api', 'storefront']);
  const values = {
    PGPASSWORD: 'shopfront',
    A_TOKEN: 'storefront',
    B_TOKEN: 'backroom',
    ADMIN: 'clients',
  };
  for (const [name, value] of Object.entries(values)) masker.learn(name, value);
  const text =
    'shopfront-api/a.js:1 storefront password=shopfront db://u:shopfront@h backroom clients';
  for (const one of [masker, Masker.knowing(masker.known)])
    expect(one.mask(text)).toBe(
      'shopfront-api/a.js:1 storefront password=*** db://u:***@h *** ***',
    );
});
