// Gives each test of a report to a file of the command's batch.
import { resolve } from 'node:path';
import type { JunitReport } from './junit-xml.js';
import type { JudgeContext } from './judge-context.js';
import type { Locator } from './locate.js';
import { joinReruns } from './reruns.js';
import { settleTodo, silentFileKind, silentFileWords, type LocatedCase } from './unrun.js';

export interface PlacedCases {
  all: LocatedCase[];
  byFile: Map<string, LocatedCase[]>;
  /** Those that belong to no file of the batch. */
  strays: LocatedCase[];
  /** Whether the report says which files its tests are in. */
  namesFiles: boolean;
  /** The files that a suite of the report names, with or without tests. */
  loaded: Set<string | undefined>;
  /** Files that may hold some of the tests for which the report names no file. */
  unsure: Set<string>;
}

export function placeCases(
  report: JunitReport,
  given: Set<string>,
  succeeded: boolean,
  context: JudgeContext,
): PlacedCases {
  const { locator, root } = context;
  const all = joinReruns(report.cases, succeeded)
    .map((one) => ({ ...one, file: locator.fileOf(one.clues, given) }))
    .map((one) => withoutFalsePass(settleTodo(one, root), given.size > 0, context));
  const loaded = new Set(report.files.map((file) => locator.fileOf([file], given)));
  const namesFiles =
    given.size > 0 && [...loaded, ...all.map(({ file }) => file)].some((file) => file);
  const byFile = new Map([...given].map((file): [string, LocatedCase[]] => [file, []]));
  let strays: LocatedCase[] = [];
  for (const one of all) {
    if (namesFiles && one.status === 'failed') one.file ??= onlyFileIn(one.message, given, locator);
    const own = byFile.get(one.file ?? '');
    const unasked = !own && one.file !== undefined && given.size > 0;
    if (unasked) context.warn('unasked', unaskedWarning(one.file ?? ''));
    if (own) own.push(one);
    else if (!unasked || one.status === 'failed') strays.push(one);
  }

  // Mocha names no file for a test outside `describe`, so it is from a file that seems to have none.
  const fileless = strays.filter(({ file, status }) => file === undefined && status !== 'failed');
  const absent = [...given].filter((file) => !byFile.get(file)?.length && !loaded.has(file));
  const [first, ...unsure] = namesFiles && fileless.length > 0 ? absent : [];
  if (first !== undefined) {
    byFile.set(
      first,
      unsure.length > 0 ? fileless : fileless.map((one) => ({ ...one, file: first })),
    );
    strays = strays.filter((one) => !fileless.includes(one));
    if (unsure.length > 0) context.warn('fileless', filelessWarning([first, ...unsure]));
  }
  return { all, byFile, strays, namesFiles, loaded, unsure: new Set(unsure) };
}

/** A failure's stack names its file where the report does not. */
function onlyFileIn(
  message: string = '',
  given: Set<string>,
  locator: Locator,
): string | undefined {
  const paths = new Set(
    message.split(/[\s(]/).flatMap((word) => /^(.+?):\d/.exec(word)?.[1] ?? []),
  );
  const named = new Set([...paths].map((path) => locator.fileOf([path], given)));
  const [first, second] = [...given].filter((file) => named.has(file));
  return second === undefined ? first : undefined;
}

function withoutFalsePass(one: LocatedCase, chosen: boolean, context: JudgeContext): LocatedCase {
  const path = resolve(context.cwd, one.name);
  if (!one.byNodeTest || one.file === undefined || path !== resolve(context.root, one.file))
    return one;
  // Node 20 gives the absolute path.
  const whole = { ...one, name: one.file };
  // Of a file that does not load, the report says only "test failed".
  if (one.status === 'failed') return { ...whole, message: undefined };
  const kind = silentFileKind(path);
  if (kind === 'script' || one.status !== 'passed') return whole;
  // Left to find files itself, node:test also takes the helpers in a test folder.
  if (context.traits.filtered || (kind === 'empty' && !chosen))
    return { ...whole, status: 'skipped' };
  return { ...whole, status: 'failed', message: silentFileWords[kind] };
}

function unaskedWarning(file: string): string {
  return `the runner also ran ${file}, which it was not given: it takes file names as filters. A pass there is not counted.`;
}

function filelessWarning(files: string[]): string {
  return `its JUnit report names no file for some tests, so assure cannot tell which of these ran: ${files.join(', ')}. Under Mocha, put each test in a describe.`;
}
