import { relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import { inspect } from 'node:util';
import type { ISupportCodeCoordinates, ISupportCodeLibrary } from '@cucumber/cucumber/api';
import type { Pickle, PickleStep } from '@cucumber/messages';
import { projectFolder } from '../pristine.js';
import type { SnippetOptions } from '../protocol.js';
import { internal, logger } from './modules.js';

/** The loaded support code. The documented type is opaque, so only this file sees inside it. */
export type Support = ISupportCodeLibrary;

export type RunHookKind = 'BeforeAll' | 'AfterAll';

export interface Definition {
  id: string;
  uri: string;
  line: number;
  /** From version 13.2, on BeforeAll and AfterAll. */
  on?: string;
}

interface SupportFields extends Support {
  stepDefinitions: Definition[];
  beforeTestCaseHookDefinitions: Definition[];
  afterTestCaseHookDefinitions: Definition[];
  beforeTestRunHookDefinitions: Definition[];
  afterTestRunHookDefinitions: Definition[];
  World: unknown;
  parallelCanAssign: (pickle: Pickle, running: Pickle[]) => boolean;
}

const fields = {
  step: 'stepDefinitions',
  Before: 'beforeTestCaseHookDefinitions',
  After: 'afterTestCaseHookDefinitions',
  BeforeAll: 'beforeTestRunHookDefinitions',
  AfterAll: 'afterTestRunHookDefinitions',
} as const;

const inside = (support: Support): SupportFields => support as SupportFields;

export function definitionsOf(support: Support, kind: keyof typeof fields): Definition[] {
  return inside(support)[fields[kind]];
}

/** The same support code, with only these BeforeAll and AfterAll hooks. */
export function withRunHooks(
  support: Support,
  hooks: Partial<Record<RunHookKind, Definition[]>>,
): Support {
  const { BeforeAll = [], AfterAll = [] } = hooks;
  return { ...support, [fields.BeforeAll]: BeforeAll, [fields.AfterAll]: AfterAll } as Support;
}

/** For a dry run, in which the user's World must not be constructed. */
export function withEmptyWorld(support: Support): Support {
  return { ...support, World: class {} } as Support;
}

/** Definitions are numbered by position, so that every process, on any machine, agrees on ids. */
export async function loadSupport(coordinates: ISupportCodeCoordinates): Promise<Support> {
  type Load = (options: object) => Promise<SupportFields>;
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
  for (const [kind, definitions] of Object.entries(kindsIn(support))) {
    definitions.forEach((definition, index) => (definition.id = `${kind}-${index}`));
  }
  return support;
}

/** Numbers the hooks that a formatter has added since the support code loaded, as that of Serenity/JS does. */
export function numberAddedDefinitions(support: Support): void {
  for (const [kind, definitions] of Object.entries(kindsIn(inside(support)))) {
    definitions
      .filter(({ id }) => !id.startsWith(`${kind}-`))
      .forEach((definition, index) => (definition.id = `${kind}-added-${index}`));
  }
}

function kindsIn(support: SupportFields): Record<string, Definition[]> {
  return {
    step: support.stepDefinitions,
    before: support.beforeTestCaseHookDefinitions,
    after: support.afterTestCaseHookDefinitions,
    'before-all': support.beforeTestRunHookDefinitions,
    'after-all': support.afterTestRunHookDefinitions,
  };
}

/** Relative to the project. For an ES module, version 11.2 has a mangled URL instead. */
export function fileOf(uri: string): string {
  if (!uri.startsWith('file:')) return uri;
  return relative(projectFolder, fileURLToPath(uri.replaceAll('\\', '/')));
}

export function isCoordinatorHook({ on }: Definition): boolean {
  return on?.toUpperCase() === 'COORDINATOR';
}

export function hasCoordinatorHooks(support: Support): boolean {
  return (['BeforeAll', 'AfterAll'] as const).some((kind) =>
    definitionsOf(support, kind).some(isCoordinatorHook),
  );
}

/** Whether the support code has called `setParallelCanAssign`. */
export function hasAssignmentRule(support: Support): boolean {
  return String(inside(support).parallelCanAssign) !== '() => true';
}

export function mayRunBeside(support: Support, pickle: Pickle, running: Pickle[]): boolean {
  return inside(support).parallelCanAssign(pickle, running);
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
