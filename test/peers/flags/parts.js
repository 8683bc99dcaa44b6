// What the rows of several runners are made of.

/** Code for a CommonJS file that is no test file: it writes the value of `expression` to ran.log. */
export const noting = (expression) =>
  `require('node:fs').appendFileSync('ran.log', ${expression} + '\\n');`;

/** Test files that each note their own path. `lead` gives them their `it`. */
export const specs = (paths, lead = '') =>
  Object.fromEntries(
    paths.map((path) => [path, `${lead} it('runs', () => { ${noting(`'${path}'`)} });`]),
  );

export const waits = (ms) => `await new Promise((done) => setTimeout(done, ${ms}));`;

/** Five tests in one file, for a flag that changes their order. */
export const five = { a: `for (const n of [1, 2, 3, 4, 5]) it('t' + n, () => note(n));` };

/** Two tests that note whether they overlap. `declare` is the function that declares each. */
export const overlapping = (declare) =>
  `let running = 0; for (const n of [1, 2]) ${declare}('c' + n, async () => { note('at once ' + ++running); ${waits(5)} running--; });`;

/** Three files, of which git has seen `committed` change in the last commit, and `edited` since. */
export const history = {
  tests: {
    same: `it('same', () => note('same'));`,
    committed: `LOAD(add.js); it('committed', () => note('committed'));`,
    edited: `LOAD(sub.js); it('edited', () => note('edited'));`,
  },
  commits: [{ 'src/add.js': 'module.exports = 1;' }],
  changes: { 'src/sub.js': 'module.exports = 2;' },
};
