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
