import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgsStringToArgv } from 'string-argv';
import { isMap } from '../../model/data.js';
import type { Detected } from './finding.js';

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

export function findSuites(root: string, manifest: Record<string, unknown>): Detected[] {
  const packages = [manifest.dependencies, manifest.devDependencies].filter(isMap);
  const has = (name: string): boolean => packages.some((list) => name in list);
  const written = isMap(manifest.scripts) ? manifest.scripts.test : undefined;
  const script = typeof written === 'string' && !unusable.test(written) ? written.trim() : '';

  const findings: Detected[] = [];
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
      note: `the suite \`${command}\`, from package.json, run whole; docs/other-runners.md in the package shows how to split it over workers`,
    });
  }
  const pretest = isMap(manifest.scripts) ? manifest.scripts.pretest : undefined;
  if (findings.length > 0 && typeof pretest === 'string' && !unusable.test(pretest)) {
    findings.push({
      note: `nothing for the "pretest" script, which \`assure test\` does not run; if the tests rely on it, make it a task that the suite needs`,
    });
  }
  return findings;
}

function cucumber(source: string, script: string): Detected {
  const call = callIn(script);
  const lost = !call && callsCucumber.test(script);
  const advice =
    '; the "test" script was not understood, so put its flags in "args" and its variables in "env"';
  return {
    suites: { features: { runner: 'cucumber', args: call?.args.length ? call.args : undefined } },
    env: call && Object.keys(call.env).length > 0 ? call.env : undefined,
    note: `the Cucumber suite, from ${source}${lost ? advice : ''}`,
  };
}

/** The arguments and variables of a script that does nothing but run cucumber-js. */
function callIn(script: string): { args: string[]; env: Record<string, string> } | undefined {
  if (/[&|;<>$`]/.test(script)) return undefined;
  const env: Record<string, string> = {};
  const assignment = /^(?:cross-env\s+)?(\w+)=(?:"([^"]*)"|'([^']*)'|(\S*))\s+/;
  let rest = script;
  for (let found; (found = assignment.exec(rest)); rest = rest.slice(found[0].length))
    env[found[1] ?? ''] = found[2] ?? found[3] ?? found[4] ?? '';
  const call =
    /^(?:npx\s+)?(?:(tsx)\s+|node((?:\s+\S+)*?)\s+)?(?:\S*\/)?cucumber(?:-js|\.js)(?:\s+(.*))?$/.exec(
      rest,
    );
  if (!call) return undefined;
  const [, tsx, nodeFlags, args = ''] = call;
  const loaders = [env.NODE_OPTIONS, tsx && '--import tsx', nodeFlags?.trim()].filter(Boolean);
  if (loaders.length > 0) env.NODE_OPTIONS = loaders.join(' ');
  return { args: parseArgsStringToArgv(args), env };
}
