// Which of a project's scripts are its test command.
import { existsSync, readdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { globSync } from 'tinyglobby';
import { Failure } from '../../model/failure.js';
import { didYouMean } from '../../model/words.js';
import type { Draft } from './draft.js';
import { managerIn, runLine } from './package-manager.js';
import { rangeOf, readPackage, workspacesOf, type Package } from './packages.js';
import { callsIn, linesIn, readStep, type Step } from './steps.js';

const variant =
  /watch|debug|headed|(^|\W)(ui|open|dev)$|updat|snapshot|record|dry|check|report|cov|bench|live|prod|staging|^(pre|post)|upload|publish|deploy|release/i;
const uploads =
  /\b(coveralls|codecov|(npm|pnpm|yarn|changeset) publish|semantic-release|git push)\b/;
const callsAssure = /(^|[\s;&|])assure(\s|$)/;

/** A runner's config file, and the command that runs it when no script does. */
const configured: [RegExp, string][] = [
  [/^cucumber\.[cm]?ts$/, 'cucumber-js --config FILE'],
  [/^cucumber\.\w+$/, 'cucumber-js'],
  [/^playwright\.config\./, 'playwright test'],
  [/^vitest\.config\./, 'vitest run'],
  [/^jest\.config\./, 'jest'],
  [/^\.mocharc\./, 'mocha'],
];

export function readScript(root: string, owner: Package, script: string): Step {
  return readStep(root, { owner, text: runLine(managerIn(join(root, owner.folder)).name, script) });
}

export function chooseScripts(root: string, top: Package, asked: string[], draft: Draft): Step[] {
  const names = Object.keys(top.scripts);
  const named = [...new Set(asked)].map((name) => {
    if (!names.includes(name))
      throw new Failure('usage', `package.json has no script "${name}".${didYouMean(name, names)}`);
    const step = readScript(root, top, name);
    if (callsAssure.test(linesIn(step)))
      throw new Failure('usage', `The script "${name}" calls assure, so it cannot be a suite.`);
    return step;
  });
  const testOf = (owner: Package): Step[] =>
    (owner.scripts.test?.trim() ? [readScript(root, owner, 'test')] : []).filter(
      (step) =>
        !callsAssure.test(linesIn(step)) && !/no test specified/.test(owner.scripts.test ?? ''),
    );
  const testing = names
    .filter((name) => !variant.test(name))
    .map((name) => readScript(root, top, name))
    .filter((step) => callsIn(step).length > 0)
    .filter((step) => ![uploads, callsAssure].some((pattern) => pattern.test(linesIn(step))));
  const ways = [
    () => named,
    () => testOf(top),
    () =>
      oneForEachRunner(
        testing.filter(({ script = '' }) => /test|spec|e2e|unit|integration/.test(script)),
      ),
    () => oneForEachRunner(testing),
    () => workspacesOf(root, top).flatMap(testOf),
    () => linesOfConfigs(root, top).map((text) => readStep(root, { owner: top, text })),
    () => packagesBelow(root).flatMap(testOf),
  ];
  const chosen = ways.reduce((found: Step[], way) => (found.length > 0 ? found : way()), []);
  // A chosen script may run another with further arguments.
  const keysOf = (step: Step): string[] =>
    callsIn(step).map(({ owner, script }) => `${owner.folder} ${script}`);
  const run = chosen.flatMap(keysOf);
  const others = testing
    .filter((step) => keysOf(step).some((key) => !run.includes(key)))
    .map(({ script }) => script);
  if (others.length > 0) {
    draft.leavesTestsOut = true;
    draft.notes.add(
      `Left out, though they run tests too: ${others.join(', ')}. To choose, remove the config and name scripts, as in \`${managerIn(root).exec} assure init ${others[0]}\`.`,
    );
  }
  return chosen;
}

/** Two scripts for one runner are most likely two ways to run the same tests. The plainest name wins. */
function oneForEachRunner(scripts: Step[]): Step[] {
  const seen = new Set<string>();
  const kept = scripts
    .toSorted((a, b) => callsIn(b).length - callsIn(a).length || a.text.length - b.text.length)
    .filter((step) => {
      const runners = callsIn(step).map(({ owner, call }) => `${owner.folder} ${call?.runner}`);
      const isNew = runners.every((runner) => !seen.has(runner));
      if (isNew) for (const runner of runners) seen.add(runner);
      return isNew;
    });
  return scripts.filter((step) => kept.includes(step));
}

function linesOfConfigs(root: string, top: Package): string[] {
  const lines = readdirSync(root)
    .sort()
    .flatMap(
      (file) => configured.find(([pattern]) => pattern.test(file))?.[1].replace('FILE', file) ?? [],
    );
  if (existsSync(join(root, 'features')) && rangeOf(top, '@cucumber/cucumber'))
    lines.push('cucumber-js');
  const programs = lines.map((line) => line.split(' ')[0]);
  return lines.filter((_, at) => programs.indexOf(programs[at]) === at);
}

/** For a repository that declares no workspaces, such as one with `front/` and `back/`. */
function packagesBelow(root: string): Package[] {
  const ignore = ['**/{node_modules,vendor,example?(s),template?(s),fixtures,dist,build}'];
  const files = globSync(['*/package.json', '*/*/package.json'], { cwd: root, ignore });
  return files.sort().map((file) => readPackage(root, dirname(file)));
}
