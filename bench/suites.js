import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { assure, cucumber, inTurn, peakMegabytes, report, suite, timeSuite } from './measure.js';

/** What people do without assure. */
const recipe = (flags) => `${cucumber} -t @assure && ${cucumber} -t 'not @assure' ${flags}`;

export async function skewed() {
  const workers = 8;
  const medians = [];
  for (const seed of [1, 2, 3, 4, 5]) {
    const made = suite('skewed', seed);
    const run = () => timeSuite(`${assure} test --workers ${workers}`, made);
    const figures = await inTurn(3, {
      'the recipe': () => timeSuite(recipe(`--parallel ${workers}`), made),
      'assure, first run': () => (
        rmSync(join(made.root, '.assure'), { recursive: true, force: true }),
        run()
      ),
      'assure, timings known': run,
    });
    medians.push({ ...figures, 'the bound': Math.max(made.totalMs / workers, made.longestMs) });
    report(`skewed, seed ${seed}, ${workers} workers`, medians.at(-1), 'the recipe');
  }
  const geometricMean = (name) =>
    medians.reduce((product, figures) => product * figures[name], 1) ** (1 / medians.length);
  const means = Object.fromEntries(
    Object.keys(medians[0]).map((name) => [name, geometricMean(name)]),
  );
  for (const peer of ['the recipe', 'the bound'])
    report('skewed, geometric mean of the seeds', means, peer);
}

export async function instant() {
  const made = suite('instant');
  const json = '--format json:report.json';
  const figures = await inTurn(5, {
    'the recipe': () => timeSuite(recipe('--parallel 2'), made),
    'the serial recipe': () => timeSuite(recipe(''), made),
    assure: () => timeSuite(`${assure} test --workers 2`, made),
    'the recipe, with JSON': () => timeSuite(recipe(`--parallel 2 ${json}`), made),
    'assure, with JSON': () => timeSuite(`${assure} test --workers 2 ${json}`, made),
  });
  report('instant (2,000 scenarios), 2 workers', figures, 'the recipe');
}

export async function large() {
  const made = suite('large');
  const commands = {
    '--parallel 2': `${cucumber} --parallel 2`,
    assure: `${assure} test --workers 2`,
  };
  const each = (measure) =>
    Object.fromEntries(
      Object.entries(commands).map(([name, command]) => [name, () => measure(command)]),
    );
  report(
    'large (20,000 scenarios), 2 workers',
    await inTurn(
      3,
      each((command) => timeSuite(command, made)),
    ),
    '--parallel 2',
  );
  report(
    'large, the largest process',
    await inTurn(
      1,
      each((command) => peakMegabytes(command, made.root)),
    ),
    '--parallel 2',
    'MB',
  );
}
