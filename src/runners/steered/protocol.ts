// What passes between assure and the code that it puts inside a runner with workers of its own.
import type { Member, Variables } from '../../model/definitions.js';
import type { Attachment, TestStatus } from '../../model/results.js';
import type { ScopeCalls, ScopeMode } from '../../suite/test-scopes.js';
import type { InspectorRequest } from '../../system/debugging.js';

/** Names the file of `RunnerSettings`. */
export const settingsVariable = 'ASSURE_RUNNER_SETTINGS';

/** Names the folder of a start's `settings.json`. It is set only until the runner's process is reached. */
export const startVariable = 'ASSURE_RUNNER_START';

export interface RunnerSettings {
  socket: string;
  /** Absolute: the folder of the user's copy of the runner, and the script of its command. */
  home: string;
  bin: string;
  /** The suite's arguments, and then those after `--`. In the runner, those of a `command` come first. */
  args: string[];
  /** What the preload adds to the runner's command line, before and after what is there. */
  added: AddedArgs;
  /** The suite's `command` starts the runner, and may go on to other steps. */
  isWrapped: boolean;
  /** Its tests have run once, and the user's reports are written. */
  isRerun: boolean;
  /** The runner has a person's terminal. */
  terminal: boolean;
  /** It will be asked for its tests, and to run none. */
  listOnly: boolean;
  /** It may wait for assure's choice, and then leave tests out. */
  canPause: boolean;
  /** Set if it is to wait before its own code begins. Absolute: a folder for the files of `holdFiles`. */
  holdFolder?: string;
  /** Set if it runs a part of the suite, to which coverage thresholds do not apply. */
  split?: 'shard' | 'queue' | 'each';
  /** The user has named the files to run. */
  hasPaths: boolean;
  /** Absolute: where to leave what `assure merge` needs. */
  partFolder?: string;
  /**
   * Absolute. Set if it is one of several starts: the user's reporters and thresholds are then off,
   * and it leaves here what they need to report on the whole.
   */
  replayFolder?: string;
  /** It works in a mirror, so what it writes there reaches no other shard. */
  isSandboxed: boolean;
  /** Known in the runner's own process, and in those that it starts. */
  origin?: RunnerOrigin;
  /** Absolute: a file with a line for each `FileNote`. */
  notesFile: string;
  workers?: number;
  /** That number outranks the user's own flags and config. */
  forcesWorkers: boolean;
  /** The variables that assure has set for the tests, and that the runner must not replace. */
  pinned: string[];
  scopes?: ScopeMode;
  retry?: number;
  bail?: boolean;
  patterns: Patterns;
  /** By absolute path, the files of which only some tests are asked for. */
  picks: Record<string, Picks>;
  inspector?: InspectorRequest;
}

export interface AddedArgs {
  first: string[];
  last: string[];
}

/** A held runner writes its `RunnerOrigin` to the first, and waits for a `Resumption` in the second. It exits if their folder goes. */
export const holdFiles = { arrived: 'arrived.json', resumed: 'resumed.json' };

export interface Resumption {
  added: AddedArgs;
  variables: Variables;
}

/** The tests of a file that `PATH:LINE` and `--failed` ask for: by their lines, and their whole names. */
export interface Picks {
  lines?: number[];
  names?: string[];
}

/** `only`: the runner has met a `.only` in the file. `picked`: its `Picks` were found, and applied. */
export type FileNote = [kind: 'only' | 'picked', path: string];

/** How the runner's own process was started. */
export interface RunnerOrigin {
  pid: number;
  cwd: string;
  /** Absolute: its package, and its script. */
  home: string;
  bin: string;
  execArgv: string[];
  args: string[];
  env: Variables;
}

/** Regular expressions that a selected test matches: its titles, and its titles with its tags. */
export interface Patterns {
  names?: string;
  tags?: string;
  /** The tags that the expression names. */
  mentioned?: string[];
}

/** What the runner can be told to run or leave out: a file, or under Playwright a test. */
export interface ListedItem {
  /** The runner's own name for it. */
  ref: string;
  /** Absolute. */
  path: string;
  project?: string;
  test?: {
    titles: string[];
    /** Missing for one that a helper in another file declares. */
    line?: number;
    /** Those of its `describe`s. */
    outerLines?: number[];
    tags: string[];
    /** The `@needs:` of the tests that the runner runs for its sake. */
    inherited?: string[];
    /** Others depend on its project, so the runner runs it alone only if started for its file. */
    needsOwnStart?: true;
    /** Tests with the same value must run in one process. */
    group?: string;
    /** Each of that group may lean on those before it. */
    isSerial: boolean;
    /** A `.only` chose it, so the runner has not listed the tests that have none. */
    hasOnly?: true;
  };
}

export interface RunnerFacts {
  workers: number;
  /** The user's configuration has an order of its own. */
  keepsOrder?: boolean;
  /** Why one start must see all the tests. It follows "runs on one shard:". */
  whyOneShard?: string;
  /** Absolute, for a runner whose reports are made by another of its commands. */
  configFile?: string;
  /** Why no test can be given a lock or a lease. */
  whyNoClaims?: string;
  /** Why it cannot do what the command line asks. */
  refusal?: string;
  /** It leaves its coverage thresholds to `assure merge`. */
  defersThresholds?: boolean;
}

export interface CaseReport {
  /** Those of its `describe`s, and then its own. */
  titles: string[];
  status: TestStatus;
  durationMs: number;
  /** Its wait for locks and leases is part of that duration. */
  includesWait?: boolean;
  attempts: number;
  /** Besides the words in its titles. */
  tags?: string[];
  /** As in its `TestClaim`, if that is not the default. */
  claimKey?: string;
  /** The keys that its attempts had in `beginTest`. */
  attemptKeys?: string[];
  /** Absolute. Needed only for a test that was not listed. */
  path?: string;
  line?: number;
  message?: string;
  output?: string;
  /** With absolute paths. */
  attachments?: Attachment[];
}

export interface TestClaim {
  /** Tells this test from the others. See `claimKeyOf`. */
  key: string;
  name: string;
  tags: string[];
}

export type Grant = { personas: Record<string, Member> } | { refusal: string };

export interface RunnerChoice {
  /** What to run, in order. */
  refs: string[];
  /** What the run's other shards and batches run. */
  others: string[];
  /** Those that the gate has provided since the runner started. */
  variables: Variables;
}

/** What assure offers. Whatever a connection has claimed or leased is given back when it closes. */
export interface RunnerCalls extends ScopeCalls {
  /** Undefined means that it should stop at once. */
  listed(
    items: ListedItem[],
    facts: RunnerFacts,
    from: RunnerOrigin,
  ): Promise<RunnerChoice | undefined>;
  /** The same answer, for a process that did not do the listing. */
  chosen(): Promise<RunnerChoice | undefined>;
  /** `which` is a ref, or the path of a file. `worker` only places it on the timeline. */
  started(which: string, worker: number): void;
  /** Some results of one item. With `end`, it has no more. */
  report(ref: string, cases: CaseReport[], end?: { durationMs?: number }): void;
  /** Something is going on, though there is nothing to report yet. */
  alive(): void;
  /** A failure that belongs to no one test. */
  problem(message: string): void;
  notice(level: 'info' | 'warning', text: string): void;
  /** The runner has reached its end, and has said all that it knows. */
  done(): void;
  claim(request: TestClaim): Promise<Grant>;
  /** True for the first of a suite's starts to name this job. The others wait until its connection closes. */
  goFirst(job: string): Promise<boolean>;
  /** For a runner that does not number its workers. */
  leaseWorker(path: string): number;
}

/** How long a process may outlive its tests before assure names it. */
export const lingerMs = 5000;

export const titleSeparator = ' › ';

export function claimKeyOf(path: string, titles: string[]): string {
  return `${path} ${titles.join(' ').replace(/\s+/g, ' ').trim()}`;
}

/** `@needs:`, `@lock:` and `@uses:`, as words in a title or as tags. */
export function ourTagsIn(text: string): string[] {
  return (
    text.match(/(?<![\p{L}\d_@])@(?:needs|lock|uses):(?:[\p{L}\d_.:=,/-]*[\p{L}\d_])?/gu) ?? []
  );
}

/** Every word with an @ in a test's titles, and its runner's own tags. */
export function tagWordsOf(titles: string[], own: string[] = []): string[] {
  return [...titles, ...own].join(' ').match(/(?<![\p{L}\d_@])@[^\s\]]+/gu) ?? [];
}

export function isSelected(
  { names, tags }: Patterns,
  titles: string[],
  own: string[] = [],
): boolean {
  const matches = (pattern: string | undefined, words: string[]): boolean =>
    pattern === undefined || new RegExp(pattern).test(words.join(' '));
  return matches(names, titles) && matches(tags, [...titles, ...own]);
}

/** One expression that matches what all of them do. */
export function allOf(...patterns: (string | undefined)[]): string | undefined {
  const given = patterns.filter((pattern) => pattern !== undefined);
  return given.length > 1 ? `^${given.map((one) => `(?=[^]*?(?:${one}))`).join('')}` : given[0];
}

/** assure's pattern and the user's own filter as one expression, with the flags of the filter. */
export function narrowed(ours: string, theirs?: RegExp, isInverted: boolean = false): RegExp {
  const source = theirs && (isInverted ? `^(?![^]*?(?:${theirs.source}))` : theirs.source);
  return new RegExp(allOf(ours, source) ?? '', theirs?.flags.replace(/[^ims]/g, ''));
}
