import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgsStringToArgv } from 'string-argv';
import { isMap } from '../config/document.js';
import type { Finding } from './finding.js';

const cucumberConfigs = ['js', 'cjs', 'mjs', 'ts', 'mts', 'cts', 'json', 'yaml', 'yml'].map(
  (extension) => `cucumber.${extension}`,
);

const commands = {
  vitest: 'vitest run',
  jest: 'jest',
  mocha: 'mocha',
  ava: 'ava',
  '@playwright/test': 'playwright test',
};

const callsCucumber = /\bcucumber(-js|\.js)?(\s|$)/;

/** npm's placeholder, a script that would call assure from inside assure, or one that never ends. */
const unusable = /no test specified|(^|[\s;&|])assure(\s|$)|--watch(All)?(\s|$)/;

export function findSuites(root: string, manifest: Record<string, unknown>): Finding[] {
  const packages = [manifest.dependencies, manifest.devDependencies].filter(isMap);
  const has = (name: string): boolean => packages.some((list) => name in list);
  const written = isMap(manifest.scripts) ? manifest.scripts.test : undefined;
  const script = typeof written === 'string' && !unusable.test(written) ? written.trim() : '';

  const findings: Finding[] = [];
  const config = cucumberConfigs.find((file) => existsSync(join(root, file)));
  if (config || has('@cucumber/cucumber'))
    findings.push(cucumber(config ?? 'package.json', script));
  // The runner keeps choosing the files: a guessed glob could leave tests out unnoticed.
  const inPlaceOfCucumber = findings.length > 0 && callsCucumber.test(script);
  const ownScript = inPlaceOfCucumber ? '' : script;
  const command = ownScript || Object.entries(commands).find(([name]) => has(name))?.[1];
  if (command) {
    findings.push({
      suites: { tests: { command } },
      note: `the suite \`${command}\`, from package.json`,
    });
  }
  return findings;
}

function cucumber(source: string, script: string): Finding {
  const simple = /^(?:npx )?cucumber-js(?:\s+([^&|;<>$`]*))?$/.exec(script);
  const args = simple?.[1] ? parseArgsStringToArgv(simple[1]) : undefined;
  const more = !simple && callsCucumber.test(script);
  return {
    suites: { features: { runner: 'cucumber', args } },
    note: `the Cucumber suite, from ${source}${more ? '; the rest of the "test" script is not carried over' : ''}`,
  };
}
