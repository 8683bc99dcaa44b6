import type {
  IConfiguration,
  ISourcesCoordinates,
  ISupportCodeCoordinates,
} from '@cucumber/cucumber/api';
import type { GherkinDocument, Location, Pickle } from '@cucumber/messages';
import { projectFolder } from '../pristine.js';
import { internal, logger } from './modules.js';

export interface SourcedPickle {
  gherkinDocument: GherkinDocument;
  pickle: Pickle;
  location: Location;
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

/** Runs `load` with no default for `parallel`, so that a 0 which the user wrote can be told from none. */
export async function withoutDefaultParallel<T>(load: () => Promise<T>): Promise<T> {
  const defaults = internal<'DEFAULT_CONFIGURATION', { parallel?: number }>(
    'configuration/default_configuration',
    'DEFAULT_CONFIGURATION',
  ).DEFAULT_CONFIGURATION;
  const { parallel } = defaults;
  delete defaults.parallel;
  try {
    return await load();
  } finally {
    defaults.parallel = parallel;
  }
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
