import { join, resolve } from 'node:path';
import { Failure } from '../../../model/failure.js';
import type { Listing } from '../../../suite/listing.js';
import { selectTests } from '../../../suite/select.js';
import { loadConfiguration, type Configuration } from '../configuration.js';
import { formatNeedingSteps, hasPlugins } from '../formats.js';
import { pickleFilter } from '../internals/sources.js';
import { packParameters } from '../parameters.js';
import type { ParsedFeature, ParsedScenario } from '../parse-feature.js';
import { isWithin } from '../../../system/files/io.js';
import type { HostSetup, SuiteDescription, WorkerSetup } from '../protocol.js';
import { assuranceOf, isAssurance, scenariosByRole } from './assurances.js';
import { readFeature } from './features.js';
import { featuresAt, findSources, type Sources } from './sources.js';
import { nearMissesIn, plannedTestOf } from './tags.js';

/** Formats for people, which can share standard output with our own lines. */
const forPeople = [
  'progress',
  'summary',
  'pretty',
  'usage',
  'snippets',
  '@cucumber/pretty-formatter',
];

export interface SuiteFeature {
  path: string;
  feature: ParsedFeature;
  /** Its scenarios, but for those of an assurance. */
  tests: ParsedScenario[];
}

/** What the host keeps of a suite, for the calls that follow `describe`. */
export interface ParsedSuite {
  setup: HostSetup;
  configuration: Configuration;
  sources: Sources;
  features: SuiteFeature[];
  description: SuiteDescription;
}

/** Reads configuration and Gherkin. No support code is loaded. */
export async function parseSuite(setup: HostSetup): Promise<ParsedSuite> {
  const configuration = await loadConfiguration(setup);
  const { runConfiguration, useConfiguration } = configuration;
  const sources = await findSources(setup, configuration);
  const features = sources.all.map((path): SuiteFeature => {
    const feature = readFeature(path, setup.root, runConfiguration.sources.defaultDialect);
    return { path, feature, tests: scenariosByRole(feature).tests };
  });
  refuseStrays(setup, features, sources);
  const { stdout } = runConfiguration.formats;
  // `progress` is also what cucumber-js picks when the user has not; our own progress is the bar.
  const chosen =
    stdout === 'progress'
      ? useConfiguration.format.some((format) => String(format) === stdout)
      : stdout !== 'progress-bar';
  const stdoutFormat = chosen ? stdout : undefined;
  const listIsProvisional = hasPlugins(runConfiguration) || Boolean(runConfiguration.sources.shard);
  const outputs = Object.keys(runConfiguration.formats.files).map((file) => resolve(file));
  const description: SuiteDescription = {
    listing: {
      ...(await listingOf(setup, configuration, sources, features)),
      outputs,
      takesStdout: stdoutFormat !== undefined && !forPeople.includes(stdoutFormat),
      whyOneWorker: whyOneProcess(configuration),
    },
    assurances: features
      .filter(({ feature }) => isAssurance(feature))
      .map(({ feature }) => assuranceOf(feature, setup.suite)),
    warnings: nearMissesIn(features.map(({ feature }) => feature)),
    stdoutFormat,
    listIsProvisional,
    worker: workerSetupOf(setup, configuration, sources, stdoutFormat),
  };
  return { setup, configuration, sources, features, description };
}

function whyOneProcess({ runConfiguration }: Configuration): string | undefined {
  const format = formatNeedingSteps(runConfiguration);
  return format && `the formatter ${format} must be in the process that runs the steps`;
}

function refuseStrays(
  { assureFeatures, root }: HostSetup,
  features: SuiteFeature[],
  sources: Sources,
): void {
  const stray = features.find(
    ({ path, feature }) =>
      assureFeatures.some((file) => join(root, file) === path) &&
      !isAssurance(feature) &&
      !sources.suite.includes(path),
  );
  if (!stray) return;
  const { file } = stray.feature;
  throw new Failure(
    'usage',
    `${file} would never run: it is neither an assurance nor in Cucumber's paths.`,
    {
      place: { file },
      hint: 'Name it assure_NAME.feature, or tag it @assure.',
    },
  );
}

async function listingOf(
  setup: HostSetup,
  { runConfiguration, useConfiguration, parallel }: Configuration,
  sources: Sources,
  features: SuiteFeature[],
): Promise<Listing> {
  const { names, tagExpression } = runConfiguration.sources;
  const configured = pickleFilter({
    featurePaths: sources.patternsWithLines,
    names,
    tagExpression,
  });
  const { tags, paths } = setup.selection;
  const named = pickleFilter({ names: setup.selection.names });
  // cucumber-js has joined the `--tags` among its own arguments to those of its configuration.
  const own = setup.args.some((word) => /^(--tags(=|$)|-t)/.test(word)) ? tagExpression : '';
  const expressions = [...tags, own].filter(Boolean).map((tag) => `(${tag})`);
  const tagged = pickleFilter({ tagExpression: expressions.join(' and ') });
  const leftOutByTags = new Set<string>();
  const { byPath, matchedPaths } = await matchPaths(setup, features);
  const inSuite = new Set(sources.suite);
  const listing: Listing = {
    tests: [],
    selected: [],
    excluded: [],
    matchedPaths,
    defaults: {
      workers: parallel === undefined ? undefined : Math.max(1, parallel),
      serial: (parallel ?? 0) <= 1,
      order: useConfiguration.order === 'defined' ? undefined : useConfiguration.order,
      bail: useConfiguration.failFast,
    },
  };
  for (const { path, feature, tests } of features) {
    for (const scenario of tests) {
      const test = plannedTestOf(scenario, feature.file);
      listing.tests.push(test);
      if (!tagged.matches(scenario)) leftOutByTags.add(test.id);
      else if ((paths.length === 0 || byPath.has(scenario)) && named.matches(scenario))
        listing.selected.push(test.id);
      // An event would bring it into the run, though it is not selected.
      const isHeldBack = leftOutByTags.has(test.id) && test.triggers.length + test.on.length > 0;
      if (isHeldBack || !inSuite.has(path) || !configured.matches(scenario))
        listing.excluded.push(test.id);
    }
  }
  if (leftOutByTags.size > 0) refuseBaseAmong(leftOutByTags, listing);
  return listing;
}

/** A side cannot run without a base, and what `--tags` leaves out must not run. */
function refuseBaseAmong(leftOut: Set<string>, listing: Listing): void {
  const tests = selectTests(listing, () => true);
  const base = tests.find(({ id }) => leftOut.has(id));
  if (!base) return;
  const side = tests.find(({ on }) => on.some((event) => base.triggers.includes(event)));
  throw new Failure('usage', `--tags leaves out ${base.id}, which ${side?.id} needs as its base.`, {
    place: { file: base.file ?? '', line: base.line },
    hint: 'Tag the two alike, or select the side by its path or --name.',
  });
}

/** A path with lines matches only if each line is that of a scenario or an example. */
async function matchPaths(
  { selection }: HostSetup,
  features: SuiteFeature[],
): Promise<{ byPath: Set<ParsedScenario>; matchedPaths: string[] }> {
  const byPath = new Set<ParsedScenario>();
  const matchedPaths: string[] = [];
  for (const { typed, path, lines } of selection.paths) {
    let files = features.filter((candidate) => isWithin(candidate.path, path));
    if (files.length === 0 && /[*?[{]/.test(typed)) {
      const globbed = new Set(await featuresAt([path]));
      files = features.filter((candidate) => globbed.has(candidate.path));
    }
    const inFiles = files.flatMap(({ tests }) => tests);
    const onLines = lines.map((line) =>
      inFiles.filter((scenario) => scenario.lines.includes(line)),
    );
    for (const scenario of lines.length > 0 ? onLines.flat() : inFiles) byPath.add(scenario);
    if ([inFiles, ...onLines].every((matches) => matches.length > 0)) matchedPaths.push(typed);
  }
  return { byPath, matchedPaths };
}

function workerSetupOf(
  setup: HostSetup,
  { runConfiguration, isCode }: Configuration,
  { support, missesTypeScript }: Sources,
  stdoutFormat: string | undefined,
): WorkerSetup {
  const { formats, runtime } = runConfiguration;
  const { snippetInterface, snippetSyntax } = formats.options as WorkerSetup['formatOptions'];
  const listeners = [
    stdoutFormat,
    Object.keys(formats.files).length,
    formats.publish,
    setup.messagesFile,
    hasPlugins(runConfiguration),
  ];
  return {
    args: setup.args,
    configIsCode: isCode,
    support,
    // Parameters from code need not be JSON.
    runtime: isCode ? { ...runtime, worldParameters: {} } : runtime,
    worldParameters: isCode ? packParameters(runtime.worldParameters) : undefined,
    formatOptions: { snippetInterface, snippetSyntax },
    wantsEnvelopes: listeners.some(Boolean),
    missesTypeScript,
    wantsStepFiles: setup.wantsStepFiles,
  };
}
