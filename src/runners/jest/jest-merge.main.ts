// Jest cannot merge runs, but its coverage reporter takes any number of maps, and applies thresholds.
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type * as reporters from '@jest/reporters';
import type { Config } from '@jest/types';
import { requireIn } from '../steered/inside/plugins.js';
import { aroundReadConfigs, requireOfJest } from './configs.js';

const [home = '', bin = '', partsFolder = '', reportFolder = '', ...args] = process.argv.slice(2);

type Part = Record<string, unknown> & { testResults: unknown[]; coverageMap?: object };

/** As `jest --json` writes it. */
function joined(parts: Part[]): object {
  const counts = Object.keys(parts[0] ?? {})
    .filter((key) => key.startsWith('num'))
    .map((key) => [key, parts.reduce((sum, part) => sum + Number(part[key]), 0)]);
  return {
    ...(Object.fromEntries(counts) as object),
    success: parts.every(({ success }) => success),
    testResults: parts.flatMap(({ testResults }) => testResults),
  };
}

const parts = readdirSync(partsFolder).map(
  (name) => JSON.parse(readFileSync(join(partsFolder, name), 'utf8')) as Part,
);
mkdirSync(reportFolder, { recursive: true });
writeFileSync(join(reportFolder, 'results.json'), JSON.stringify(joined(parts)));

async function reportCoverage(globalConfig: Config.GlobalConfig): Promise<never> {
  const { CoverageReporter } = requireOfJest(home)('@jest/reporters') as typeof reporters;
  const coverageDirectory = join(reportFolder, 'coverage');
  const reporter = new CoverageReporter(
    { ...globalConfig, coverageDirectory, coverageProvider: 'babel' },
    {} as never,
  );
  for (const { coverageMap: coverage } of parts)
    reporter.onTestResult({} as never, { coverage } as never);
  await reporter.onRunComplete(new Set(), {} as never);
  await new Promise((resolve) => process.stdout.write('', resolve));
  return process.exit(reporter.getLastError() ? 1 : 0);
}

// Jest's own command reads the config, with the arguments that the parts had.
if (parts.some(({ coverageMap }) => coverageMap)) {
  process.argv.splice(1, Infinity, bin, ...args);
  aroundReadConfigs(home, async (_argv, read) => reportCoverage((await read()).globalConfig));
  requireIn(home)(bin);
}
