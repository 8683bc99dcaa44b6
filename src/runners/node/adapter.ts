import { availableParallelism } from 'node:os';
import { relative } from 'node:path';
import { pathToFileURL } from 'node:url';
import { entryPath } from '../../system/entry.js';
import { asGlob } from '../command/known-runners.js';
import type { Adapter, LaunchContext } from '../steered/adapter.js';
import type { NodeSuiteConfig } from './config.js';
import { filterFlags } from './filters.js';

const major = parseInt(process.versions.node);
const extension = Reflect.get(process.features, 'typescript')
  ? '{js,cjs,mjs,ts,cts,mts}'
  : '{js,cjs,mjs}';
const usualFiles = ['*[._-]test', 'test-*', 'test', 'test/**/*'].map(
  (name) => `**/${name}.${extension}`,
);

/** A module that exports, or calls, one function of our plugin. */
function pluginUrl(code: string): string {
  const plugin = JSON.stringify(pathToFileURL(entryPath('node-plugin.cjs')).href);
  return `data:text/javascript,${encodeURIComponent(`import plugin from ${plugin}; ${code}`)}`;
}

export const adapter: Adapter = {
  packages: [],
  versions: '>=20.19',
  interactive: /^--watch$/,
  outputs: ['coverage'],
  lacksRetries: true,
  lacksBail: true,
  canPause: () => false,
  globs: (config) => (config as NodeSuiteConfig).files ?? usualFiles,
  listFiles(paths, settings) {
    const given = /.*--test-concurrency[= ](\d+)/.exec(settings.args.join(' '))?.[1];
    const workers = settings.workers ?? Number(given ?? Math.max(1, availableParallelism() - 1));
    return {
      items: paths.sort().map((path) => ({ ref: path, path })),
      facts: { workers, keepsOrder: true },
    };
  },
  command(context) {
    const { settings, suite, request, chosen } = context;
    const files = (chosen?.items ?? []).map(({ path }) => `./${relative(suite.cwd, path)}`);
    return {
      args: [
        ...['--import', pluginUrl('await plugin.prepareFile();'), '--test'],
        ...withReporters(context),
        ...(settings.workers === undefined ? [] : [`--test-concurrency=${settings.workers}`]),
        ...filterFlags(settings.patterns, request.selection.tags),
        ...(major >= 21 ? files.map(asGlob) : files),
      ],
    };
  },
};

/** The user's arguments, with our reporter. Node pairs each with a destination by position. */
function withReporters({ settings, request, isRerun }: LaunchContext): string[] {
  const joined = settings.args
    .join('\0')
    .replace(/(?<=(?:^|\0)--test-[\w-]*(?:reporter|destination|lines|branches|functions))\0/g, '=');
  const isOmitted = (word: string): boolean =>
    (isRerun && /^--(test-reporter|(experimental-)?test-coverage)/.test(word)) ||
    (settings.isPart && /^--test-coverage-(lines|branches|functions)/.test(word));
  const args = joined.split('\0').filter((word) => word !== '' && !isOmitted(word));
  const has = (flag: string): boolean => args.some((word) => word.startsWith(`${flag}=`));
  if (!has('--test-reporter'))
    args.push(`--test-reporter=${major >= 23 || request.terminal ? 'spec' : 'tap'}`);
  if (!has('--test-reporter-destination')) args.push('--test-reporter-destination=stdout');
  const ours = pluginUrl('plugin.allowReporter(); export default plugin.report;');
  // Ours comes first, so that it can make room for the listeners of the others.
  return [`--test-reporter=${ours}`, '--test-reporter-destination=stdout', ...args];
}
