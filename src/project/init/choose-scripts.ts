// Which of a project's scripts are its test command.
import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { Failure } from '../../model/failure.js';
import { didYouMean } from '../../model/words.js';
import type { Draft } from './draft.js';
import { dependsOn, workspacesOf, type Package } from './packages.js';
import { runsTests, ScriptReader, type Step } from './steps.js';

const variant =
  /watch|debug|headed|(^|\W)(ui|open|dev)$|updat|snapshot|record|dry|check|report|cov|bench|live|prod|staging|^(pre|post)/i;

/** A runner's config file, and the command that runs it when no script does. */
const configured: [RegExp, string][] = [
  [/^cucumber\.[cm]?ts$/, 'cucumber-js --config FILE'],
  [/^cucumber\.\w+$/, 'cucumber-js'],
  [/^playwright\.config\./, 'playwright test'],
  [/^vitest\.config\./, 'vitest run'],
  [/^jest\.config\./, 'jest'],
  [/^\.mocharc\./, 'mocha'],
];

export function chooseSteps(root: string, top: Package, asked: string[], draft: Draft): Step[] {
  const reader = new ScriptReader(root);
  const read = (owner: Package, script: string): Step[] =>
    reader.stepsOf({ owner, script, args: [] });
  const names = Object.keys(top.scripts);
  const unknown = asked.find((name) => !names.includes(name));
  if (unknown !== undefined)
    throw new Failure(
      'usage',
      `package.json has no script "${unknown}".${didYouMean(unknown, names)}`,
    );
  const hasTest = (owner: Package): boolean =>
    read(owner, 'test').some(({ scripts }) => /(^|:)test$/.test(scripts[0] ?? '')) &&
    !/no test specified/.test(owner.scripts.test ?? '');
  const testing = names.filter((name) => !variant.test(name) && read(top, name).some(runsTests));
  const chosen =
    asked.length > 0
      ? asked
      : hasTest(top)
        ? ['test']
        : oneForEachRunner(testing, (name) => read(top, name));
  const steps = chosen.flatMap((name) => read(top, name));
  const others = testing.filter((name) => !steps.some(({ scripts }) => scripts.includes(name)));
  if (others.length > 0 && steps.length > 0) {
    draft.notes.add(
      `Left out, though they run tests too: ${others.join(', ')}. To choose, remove the config and name scripts, as in \`npx assure init ${others[0]}\`.`,
    );
  }
  if (steps.length > 0) return steps;
  const inWorkspaces = workspacesOf(root, top)
    .filter(hasTest)
    .flatMap((owner) => read(owner, 'test'));
  if (inWorkspaces.length > 0) return inWorkspaces;
  return [...new Set(commandsOfConfigs(root, top))].flatMap(([file, line]) =>
    read({ ...top, scripts: { [file]: line } }, file),
  );
}

/** Two scripts for one runner are most likely two ways to run the same tests. The plainest name wins. */
function oneForEachRunner(names: string[], read: (name: string) => Step[]): string[] {
  const seen = new Set<string>();
  const kept = names
    .toSorted((a, b) => read(b).length - read(a).length || a.length - b.length)
    .filter((name) => {
      const runners = read(name)
        .filter(runsTests)
        .map((step) => (step.kind === 'runner' ? step.call.runner : 'command'));
      const isNew = runners.every((runner) => !seen.has(runner));
      if (isNew) for (const runner of runners) seen.add(runner);
      return isNew;
    });
  return names.filter((name) => kept.includes(name));
}

function commandsOfConfigs(root: string, top: Package): [file: string, line: string][] {
  const byProgram = new Map<string, [string, string]>();
  for (const file of readdirSync(root).sort()) {
    const line = configured.find(([pattern]) => pattern.test(file))?.[1].replace('FILE', file);
    const [program = ''] = line?.split(' ') ?? [];
    if (line && !byProgram.has(program)) byProgram.set(program, [file, line]);
  }
  if (
    !byProgram.has('cucumber-js') &&
    existsSync(join(root, 'features')) &&
    dependsOn(top, '@cucumber/cucumber')
  )
    byProgram.set('cucumber-js', ['features', 'cucumber-js']);
  return [...byProgram.values()];
}
