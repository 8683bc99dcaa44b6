// What a runner's arguments and the text of its config say. No config is run.
import { join } from 'node:path';
import { intersects, validRange } from 'semver';
import { globSync } from 'tinyglobby';
import { adapter as cucumber } from '../../runners/cucumber/cli/adapter.js';
import { adapter as jest } from '../../runners/jest/adapter.js';
import { adapter as mocha } from '../../runners/mocha/adapter.js';
import { adapter as playwright } from '../../runners/playwright/adapter.js';
import { findRunner } from '../../runners/steered/installed.js';
import { adapter as vitest } from '../../runners/vitest/adapter.js';
import { rangeOf, textIn } from './packages.js';
import type { Step } from './steps.js';

const adapters = {
  // Up to version 6 its package was `cucumber`.
  cucumber: { ...cucumber, packages: [...cucumber.packages, 'cucumber'] },
  jest,
  mocha,
  playwright,
  vitest,
};

function flagIn(args: string[], names: string): string | undefined {
  return new RegExp(`(?:^| )(?:${names})[ =](\\S+)`).exec(args.join(' '))?.[1];
}

/** Without its comments. */
export function configOf(root: string, { call, owner }: Step): string {
  if (!call?.runner) return '';
  const cwd = join(root, owner.folder);
  const named = flagIn(call.args, call.runner === 'mocha' ? '--config' : '-c|--config');
  const usual = `{${call.runner}.config,${call.runner},.${call.runner}rc}.*`;
  const texts = (named ? [named] : globSync(usual, { cwd })).map((file) => textIn(cwd, file));
  const all = [...texts, JSON.stringify(owner.manifest[call.runner]) ?? ''].join('\n');
  return all.replace(/^\s*\/\*[^]*?\*\/|(?<!\S)(\/\/|#).*/gm, '');
}

/** For the runners that run one test at a time unless they are told otherwise. */
export function isSerialByDefault(root: string, step: Step): boolean {
  const { runner, args = [] } = step.call ?? {};
  if (runner !== 'mocha' && runner !== 'cucumber') return false;
  // Another profile's `parallel` does not count. A profile is its line and those indented below it.
  const name = (flagIn(args, '-p|--profile') ?? 'default').replace(/\W/g, '\\$&');
  const profile = new RegExp(`^([ \\t]*).*\\b${name}\\b.*(\\s*\\n\\1[ \\t]+.*)*`, 'm');
  const config = configOf(root, step);
  const settings = runner === 'mocha' ? config : profile.exec(config)?.[0];
  const isParallel = /\bparallel\b(?!\W+(false|0|1)\b)/.test(`${args.join(' ')} ${settings}`);
  return !isParallel && !(runner === 'mocha' && args.includes('-p'));
}

/** Says so if the project has, or would install, a version of the runner that assure cannot steer. */
export function versionFault(root: string, { call, owner }: Step): string | undefined {
  const [name, adapter] = Object.entries(adapters).find(([one]) => one === call?.runner) ?? [];
  if (!adapter) return undefined;
  const version =
    findRunner(adapter, join(root, owner.folder))?.version.replace(/-.*/, '') ??
    rangeOf(owner, adapter.packages[0] ?? '');
  return version && validRange(version) && !intersects(version, adapter.versions)
    ? `assure steers ${name} ${adapter.versions}, and this is ${version}`
    : undefined;
}

/**
 * Playwright's `webServer`, if a service in its place changes nothing: Playwright always takes a
 * running server, and neither the config nor the script gives it variables or prepares for it.
 */
export function reusedWebServer(
  root: string,
  step: Step,
): { start: string; url: string } | undefined {
  const config = step.call?.isPlain && step.owner.folder === '.' ? configOf(root, step) : '';
  const server = /\bwebServer\s*:\s*\{([^{}]*)\}/.exec(config)?.[1] ?? '';
  const keys = new Map(
    [...server.matchAll(/(\w+)\s*:\s*(?:'([^'\\]*)'|"([^"\\]*)"|([^,]*?))\s*(?:,|$)/g)].map(
      ([, key, single, double, other = '']) => [
        key,
        single ?? double ?? /^(\d+|true)$/.exec(other)?.[0],
      ],
    ),
  );
  const [start, port] = [keys.get('command'), keys.get('port')];
  const url = port ? `localhost:${port}` : keys.get('url');
  const mayPrepare = /\b(cwd|dotenv|loadEnv\w*|ignoreHTTPSErrors)\b|\benv[\w.]*\s*(:|\S{0,2}=[^=])/;
  const imports = [...config.matchAll(/(?:from|import|require\()\s*['"]([^'"]+)/g)];
  const isAlone = imports.every(([, name]) => name === '@playwright/test');
  const isUsual = !/(^| )(-c|--config)/.test(step.call?.args.join(' ') ?? '');
  const isSame = keys.get('reuseExistingServer') === 'true' && isAlone && isUsual;
  return start && url && isSame && !mayPrepare.test(config) && !server.includes('...')
    ? { start, url }
    : undefined;
}
