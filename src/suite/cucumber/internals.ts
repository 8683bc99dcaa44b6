// Every use of cucumber-js beyond its documented API is in this file. That API can only read and
// run a whole suite, hooks and all; one scenario at a time takes the runtime underneath it. The
// paths are exported by the package, and are the same in versions 11.2 to 13.
import type { EventEmitter } from 'node:events';
import { createRequire } from 'node:module';
import { dirname, join, relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import { inspect } from 'node:util';
import type {
  IConfiguration,
  IRunOptionsRuntime,
  ISourcesCoordinates,
  ISupportCodeCoordinates,
} from '@cucumber/cucumber/api';
import type { Envelope, GherkinDocument, Location, Pickle, PickleStep } from '@cucumber/messages';
import { cachePath, packagesFolderOf } from '../../system/cache-folder.js';
import { withCodeCache } from '../../system/code-cache.js';
import { projectFolder } from './pristine.js';
import type { SnippetOptions } from './protocol.js';

export interface SourcedPickle {
  gherkinDocument: GherkinDocument;
  pickle: Pickle;
  location: Location;
}

export interface Definition {
  id: string;
  uri: string;
  line: number;
  /** From version 13.2, on BeforeAll and AfterAll. */
  on?: string;
}

export interface Support {
  originalCoordinates: ISupportCodeCoordinates;
  stepDefinitions: Definition[];
  beforeTestCaseHookDefinitions: Definition[];
  afterTestCaseHookDefinitions: Definition[];
  beforeTestRunHookDefinitions: Definition[];
  afterTestRunHookDefinitions: Definition[];
  World: unknown;
  parallelCanAssign: (pickle: Pickle, running: Pickle[]) => boolean;
}

export interface RuntimeParts {
  eventBroadcaster: EventEmitter;
  sourcedPickles: SourcedPickle[];
  supportCodeLibrary: Support;
  options: IRunOptionsRuntime;
  snippetOptions: SnippetOptions;
  newId: () => string;
}

/** Before version 13 a runtime tells of the run's start and end itself, and returns a boolean. */
export interface Runtime {
  run(): Promise<boolean | { success: boolean }>;
}

export type PickleReader = (options: {
  onEnvelope?: (envelope: Envelope) => void;
}) => Promise<{ filterablePickles: SourcedPickle[]; parseErrors: never[] }>;

export type TimeLimiter = <T>(work: Promise<T>, limitMs: number, message?: string) => Promise<T>;

interface Gherkin {
  makeSourceEnvelope(data: string, uri: string): Required<Pick<Envelope, 'source'>>;
  generateMessages(data: string, uri: string, mediaType: string, options: object): Envelope[];
}

const fromProject = createRequire(join(projectFolder, 'package.json'));
const manifest = fromProject.resolve('@cucumber/cucumber/package.json');
const fromCucumber = createRequire(manifest);
const logger = { debug() {}, info() {}, warn() {}, error() {} };

/** The module's exports, once it is known that `name` is among them. */
function internal<Name extends string, Value>(path: string, name: Name): Record<Name, Value> {
  // Most are loaded already, and looking for one again would go through a suite's patched `fs`.
  const file = join(dirname(manifest), 'lib', `${path}.js`);
  const exported = (fromCucumber.cache[file]?.exports ?? fromCucumber(file)) as Record<Name, Value>;
  if (exported[name] !== undefined) return exported;
  throw new Error(`assure cannot drive this version of cucumber-js: lib/${path}.js has no ${name}`);
}

/** Loads cucumber-js, and none of the user's code. */
export function preload({ writesCache }: { writesCache: boolean }): void {
  const load = (): void => {
    fromProject('@cucumber/cucumber');
    api();
  };
  if (process.versions.pnp) return load();
  const [packages, file] = [packagesFolderOf(manifest), cachePath(manifest, 'cucumber')];
  const lists = ['.package-lock.json', '.modules.yaml', '.yarn-integrity', '.yarn-state.yml'];
  withCodeCache(
    {
      file,
      witnesses: [manifest, ...lists.map((name) => join(packages, name))],
      writes: writesCache,
    },
    load,
  );
}

export function api(): typeof import('@cucumber/cucumber/api') {
  return fromProject('@cucumber/cucumber/api') as typeof import('@cucumber/cucumber/api');
}

export function gherkin(): Gherkin {
  return fromCucumber('@cucumber/gherkin') as Gherkin;
}

export function parseArguments(args: string[]): {
  options: { config?: string; profile: string[] };
  configuration: Partial<IConfiguration>;
} {
  type Parser = { parse(argv: string[]): ReturnType<typeof parseArguments> };
  return internal<'default', Parser>('configuration/argv_parser', 'default').default.parse([
    'node',
    'cucumber-js',
    ...args,
  ]);
}

export function locateConfigFile(): string | undefined {
  type Locate = (cwd: string) => string | undefined;
  return internal<'locateFile', Locate>('configuration/locate_file', 'locateFile').locateFile(
    projectFolder,
  );
}

export function resolvePaths(
  sources: Pick<ISourcesCoordinates, 'paths'>,
  support?: Partial<ISupportCodeCoordinates>,
): Promise<
  Record<'unexpandedSourcePaths' | 'sourcePaths' | 'requirePaths' | 'importPaths', string[]>
> {
  type Resolve = (...args: unknown[]) => ReturnType<typeof resolvePaths>;
  return internal<'resolvePaths', Resolve>('paths/paths', 'resolvePaths').resolvePaths(
    logger,
    projectFolder,
    sources,
    support,
  );
}

export function pickleFilter(criteria: {
  featurePaths?: string[];
  names?: string[];
  tagExpression?: string;
}): {
  matches(sourced: SourcedPickle): boolean;
} {
  type Filter = new (options: object) => ReturnType<typeof pickleFilter>;
  return new (internal<'default', Filter>('pickle_filter', 'default').default)({
    cwd: projectFolder,
    ...criteria,
  });
}

/** Definitions are numbered by position, so that every process, on any machine, agrees on ids. */
export async function loadSupport(coordinates: ISupportCodeCoordinates): Promise<Support> {
  type Load = (options: object) => Promise<Support>;
  const { getSupportCodeLibrary } = internal<'getSupportCodeLibrary', Load>(
    'api/support',
    'getSupportCodeLibrary',
  );
  const support = await getSupportCodeLibrary({
    logger,
    cwd: projectFolder,
    newId: () => '',
    ...coordinates,
  }).catch((thrown: unknown) => {
    // ts-node's loader throws a bare object, which only `inspect` can read.
    throw thrown instanceof Error ? thrown : new Error(inspect(thrown));
  });
  const kinds = {
    step: support.stepDefinitions,
    before: support.beforeTestCaseHookDefinitions,
    after: support.afterTestCaseHookDefinitions,
    'before-all': support.beforeTestRunHookDefinitions,
    'after-all': support.afterTestRunHookDefinitions,
  };
  for (const [kind, definitions] of Object.entries(kinds)) {
    definitions.forEach((definition, index) => (definition.id = `${kind}-${index}`));
  }
  return support;
}

/** Relative to the project. For an ES module, version 11.2 has a mangled URL instead. */
export function fileOf(uri: string): string {
  if (!uri.startsWith('file:')) return uri;
  return relative(projectFolder, fileURLToPath(uri.replaceAll('\\', '/')));
}

/** Whether AfterAll runs even though a BeforeAll failed. */
export function tidiesAfterFailedStart(): boolean {
  return parseInt((fromProject(manifest) as { version: string }).version) >= 13;
}

export function isCoordinatorHook({ on }: Definition): boolean {
  return on?.toUpperCase() === 'COORDINATOR';
}

export function hasAssignmentRule({ parallelCanAssign }: Support): boolean {
  return String(parallelCanAssign) !== '() => true';
}

type MakeRuntime = (parts: RuntimeParts) => Promise<Runtime>;
const runtimeModule = (): Record<'makeRuntime', MakeRuntime> =>
  internal('runtime/make_runtime', 'makeRuntime');
let ownMakeRuntime: MakeRuntime | undefined;

/** cucumber-js's own in-process runtime. */
export function makeRuntime(parts: RuntimeParts): Promise<Runtime> {
  const environment = { cwd: projectFolder, env: process.env };
  const all = {
    ...parts,
    options: { ...parts.options, parallel: 0 },
    environment,
    logger,
    testRunStartedId: 'run',
  };
  return (ownMakeRuntime ?? runtimeModule().makeRuntime)(all);
}

/** Makes `runCucumber` take features that are parsed already, and leave the running to us. */
export function takeOverRun(read: PickleReader, make: MakeRuntime): void {
  internal<'getPicklesAndErrors', PickleReader>(
    'api/gherkin',
    'getPicklesAndErrors',
  ).getPicklesAndErrors = read;
  ownMakeRuntime ??= runtimeModule().makeRuntime;
  runtimeModule().makeRuntime = make;
}

export function takeOverStepTimeouts(limiter: TimeLimiter): void {
  internal<'wrapPromiseWithTimeout', TimeLimiter>(
    'time',
    'wrapPromiseWithTimeout',
  ).wrapPromiseWithTimeout = limiter;
}

export type SnippetWriter = (pickleStep: PickleStep) => string;

export async function loadSnippetWriter(
  supportCodeLibrary: Support,
  options: SnippetOptions,
): Promise<SnippetWriter> {
  type Builder = {
    getStepDefinitionSnippetBuilder(options: object): Promise<{ build(step: object): string }>;
  };
  const builders = internal<'default', Builder>('formatter/builder', 'default').default;
  const builder = await builders.getStepDefinitionSnippetBuilder({
    cwd: projectFolder,
    supportCodeLibrary,
    ...options,
  });
  const keywordTypes: Record<string, string> = { Action: 'event', Outcome: 'outcome' };
  return (pickleStep) =>
    builder.build({
      keywordType: keywordTypes[pickleStep.type ?? ''] ?? 'precondition',
      pickleStep,
    });
}
