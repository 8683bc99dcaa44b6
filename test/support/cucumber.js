import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { cucumber, project } from './project.js';

export const cucumberVersion = JSON.parse(readFileSync(join(cucumber, 'package.json'))).version;
export const cucumberBin = join(cucumber, 'bin/cucumber.js');

/** Whether the cucumber-js under test is that version or a later one. */
export function since(major, minor = 0) {
  const [first, second] = cucumberVersion.split('.').map(Number);
  return first > major || (first === major && second >= minor);
}

/** Steps that most tests' features can be written in. Each scenario leaves a line in ran.log. */
export const steps = `
import assert from 'node:assert/strict';
import { appendFileSync, existsSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { Before, Given, setDefaultTimeout } from '@cucumber/cucumber';

setDefaultTimeout(60_000);
Before(({ pickle }) => appendFileSync('ran.log', pickle.name + '\\n'));
Given('it passes', () => {});
Given('it fails', () => assert.fail('no good'));
Given('it is pending', () => 'pending');
Given('it skips', () => 'skipped');
Given('it has a bug', () => undefined.field);
Given('it exits with {int}', (code) => process.exit(code));
Given('it is killed', () => process.kill(process.pid, 'SIGKILL'));
Given('it spins', () => { for (;;); });
Given('{word} exists', (file) => assert.ok(existsSync(file), file + ' is missing'));
Given('{word} is made', (file) => writeFileSync(file, ''));
Given('{word} is removed', (file) => rmSync(file));
Given('it fails once, marking {word}', (file) => {
  if (existsSync(file)) return;
  writeFileSync(file, '');
  assert.fail('not yet');
});
Given('it notes {word}', (name) => appendFileSync('notes.log', process.env[name] + '\\n'));
Given('it calls {word}', (name) => createRequire(import.meta.url)('../call.cjs')(name));
`;

/** The usual steps, and after them this code, which may use all of cucumber-js as `c`. */
export function stepsWith(code) {
  return { 'features/steps.mjs': `${steps}import * as c from '@cucumber/cucumber';\n${code}` };
}

/** A feature from `{ 'name' or '@tags name': step or [steps] }`. With one step each, they start on lines 4, 7, 10…. */
export function feature(scenarios, tags = '') {
  const blocks = Object.entries(scenarios).map(([heading, written]) => {
    const [, own, name] = /^((?:@\S+ )*)(.*)$/.exec(heading);
    const lines = [written].flat().map((step) => `    Given ${step}`);
    return [`  ${own}`, `  Scenario: ${name}`, ...lines].join('\n');
  });
  return [`${tags}\nFeature: a feature`, ...blocks, ''].join('\n').replace(/^\n/, '#\n');
}

export function cucumberProject(files = {}, { packages = [], ...options } = {}) {
  const all = { 'features/steps.mjs': steps, ...files };
  return project(all, { ...options, packages: ['@cucumber/cucumber', ...packages] });
}

export function testsOf(result) {
  return result.suites.flatMap(({ tests }) => tests);
}

export function byName(results) {
  return Object.fromEntries(results.map((result) => [result.name, result]));
}
