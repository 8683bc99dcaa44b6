import {
  assure,
  cucumber,
  forget,
  geometricMeans,
  inTurn,
  peakMegabytes,
  project,
  report,
  suite,
  time,
  timeSuite,
} from './measure.js';

/** What people do without assure. */
const recipe = (flags) => `${cucumber} -t @assure && ${cucumber} -t 'not @assure' ${flags}`;

export async function skewed() {
  const workers = 8;
  const medians = [];
  for (const seed of [1, 2, 3, 4, 5]) {
    const made = suite('skewed', seed);
    const run = () => timeSuite(`${assure} test --workers ${workers}`, made);
    const figures = await inTurn(1, {
      'the recipe': () => timeSuite(recipe(`--parallel ${workers}`), made),
      'assure, first run': () => (forget(made.root, '.assure'), run()),
      'assure, timings known': run,
    });
    medians.push({ ...figures, 'the bound': Math.max(made.totalMs / workers, made.longestMs) });
    report(`skewed, seed ${seed}, ${workers} workers`, medians.at(-1), 'the recipe');
  }
  const means = geometricMeans(medians);
  for (const peer of ['the recipe', 'the bound'])
    report('skewed, geometric mean of the seeds', means, peer);
}

export async function instant() {
  const made = suite('instant');
  const json = '--format json:report.json';
  const ours = (flags = '') => timeSuite(`${assure} test --workers 2 ${flags}`, made);
  // These two are close, so it takes more rounds to tell them apart.
  const close = await inTurn(81, {
    'serial cucumber-js': () => timeSuite(cucumber, made),
    assure: ours,
  });
  report('instant (2,000 scenarios), up to 2 workers', close, 'serial cucumber-js');
  const first = (flags) => () => (
    forget(made.root, '.assure'),
    timeSuite(`${assure} test ${flags}`, made)
  );
  const unrecorded = await inTurn(31, {
    'serial cucumber-js': () => timeSuite(cucumber, made),
    assure: first(''),
    'assure --workers 2': first('--workers 2'),
  });
  report('The same, first run', unrecorded, 'serial cucumber-js');
  const figures = await inTurn(3, {
    'the recipe': () => timeSuite(recipe('--parallel 2'), made),
    assure: ours,
    'the recipe, with JSON': () => timeSuite(recipe(`--parallel 2 ${json}`), made),
    'assure, with JSON': () => ours(json),
  });
  report('The same, beside the recipe', figures, 'the recipe');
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

/** As under ts-node, where loading the support code is most of a short suite's time. */
export async function loading() {
  const scenarios = Array.from({ length: 300 }, (_, n) => `Scenario: s${n}\nGiven a step\n`);
  const root = project({
    'features/a.feature': `Feature: a\n${scenarios.join('')}`,
    'features/steps.cjs': `const from = process.cpuUsage();
      while (process.cpuUsage(from).user < 2.5e6) for (let n = 0; n < 1e6; n++) Math.sqrt(n);
      require('@cucumber/cucumber').Given('a step', () => {});`,
    'cucumber.json': { default: { format: ['html:report.html'] } },
  });
  const run = () => time(`${assure} test`, root);
  const figures = await inTurn(5, {
    'serial cucumber-js': () => time(cucumber, root),
    'assure, first run': () => (forget(root, '.assure'), run()),
    'assure, second run': run,
  });
  report('300 instant scenarios, 2.5 s to load, an HTML report', figures, 'serial cucumber-js');
}
