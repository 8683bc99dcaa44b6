// What differs between the runners that assure steers from inside.
import type { Suite, Variables } from '../../model/definitions.js';
import type { Selection } from '../../suite/listing.js';
import type { MergeContext, SuiteRequest } from '../../suite/runner.js';
import type { EntryPoint } from '../../system/entry.js';
import type { Workspace } from '../../system/workspace.js';
import type { SteeredConfig } from './config.js';
import type {
  AddedArgs,
  ListedItem,
  RunnerFacts,
  RunnerOrigin,
  RunnerSettings,
} from './protocol.js';

export interface InstalledRunner {
  version: string;
  /** Absolute: its package's folder, and the script of its command. */
  home: string;
  bin: string;
}

export interface LaunchContext {
  suite: Suite<SteeredConfig>;
  workspace: Workspace;
  request: SuiteRequest;
  installed: InstalledRunner;
  settings: RunnerSettings;
  /** Known for any start but the one that lists. `isAll` if nothing that was listed is left out. */
  chosen?: { items: ListedItem[]; isAll: boolean };
}

export interface NodeCommand {
  args: string[];
  /** Defaults, which the user's own values override. */
  env?: Variables;
}

/** One machine's files for a merge, unpacked. */
export interface ReportPart {
  /** Absolute: the suite's folder on that machine. */
  cwd: string;
  files: string[];
}

export interface PartsToMerge extends MergeContext {
  installed: InstalledRunner;
  /** Absolute: the suite's folder here, the one that holds all the files, and where reports go. */
  suiteFolder: string;
  partsFolder: string;
  reportFolder: string;
  parts: ReportPart[];
  args: string[];
}

/** What the starts of a runner have left for its reporters. Every path is of the one folder where they run. */
export interface Replay {
  installed: InstalledRunner;
  /** Absolute: the `replayFolder` of each start, and an empty one to work in. */
  folders: string[];
  scratch: string;
  /** Those of the first start. */
  origin: RunnerOrigin;
  facts?: RunnerFacts;
  settings: RunnerSettings;
  /** Gives such paths to a text that is not in a JSON file of those folders. */
  relocate: (text: string) => string;
  hasFailed: boolean;
}

export interface ReportCommand extends NodeCommand {
  /** Called once it has ended. */
  tidy?(): void;
}

export interface Adapter {
  /** The word by which its own command is told to run tests. */
  subcommand?: string;
  /** The packages that may hold its command, the usual one first. None for Node's own. */
  packages: string[];
  /** Those that can be steered, as a semver range. */
  versions: string;
  /** What comes before the user's arguments when it runs as a plain command. */
  plainArgs?(args: string[]): string[];
  /** An argument that makes it stay open for a person, and give no results. */
  interactive: RegExp;
  /** Folders that it writes by default. */
  outputs: string[];
  /** For a runner that cannot list, in a suite with no `command`. */
  listFiles?(
    suite: Suite<SteeredConfig>,
    settings: RunnerSettings,
  ): { items: ListedItem[]; facts: RunnerFacts };
  /** False if it cannot wait, between listing and running, for assure's choice. */
  canPause?(installed: InstalledRunner): boolean;
  /** Its global set-up has run by the time that it lists, unless it is asked only to list. */
  setsUpFirst?: boolean;
  /** See `Driver`. */
  lacksPool?: boolean;
  /** See `Runner`. */
  sharesFiles?: boolean;
  /** Tells the tests that a selection matches, for a runner whose tags are not words of a title. */
  selector?(selection: Selection): (test: NonNullable<ListedItem['test']>) => boolean;
  /** It cannot retry a test, so assure runs the failed files again. */
  lacksRetries?: boolean;
  /** It cannot stop at the first failure, so assure interrupts it. */
  lacksBail?: boolean;
  /** Ends the sentence that says why a test ran without its lock or lease. */
  whyUnclaimed?: string;
  /** Loaded into each Node process of the command. It steers the one that is the runner. */
  preload: EntryPoint;
  /** What its command line gains. By default, the suite's arguments and those after `--`. */
  addedArgs?(context: LaunchContext): AddedArgs;
  /** Node's arguments for a suite with no `command`, for a runner that has no script of its own. */
  nodeArgs?(context: LaunchContext): string[];
  /** Adds advice to one of its errors. */
  explain?(message: string): string;
  /** The command that gives the whole run to the user's reporters, and applies coverage thresholds. */
  report?(replay: Replay): ReportCommand | undefined | Promise<ReportCommand | undefined>;
  /** True if it cannot leave a part for `assure merge` beside the user's reports, which are then replayed. */
  partReplacesReports?(installed: InstalledRunner): boolean;
  /** Its reports hold paths in a form that cannot be changed later, so they are never made in a sandbox. */
  reportsInOriginal?: boolean;
  /** Adds a start's `partFolder` to the raw report, for a runner that has a format of its own. */
  keepPart?(rawReportFile: string, folder: string): void;
  /** A part's JSON report, less the results of the test files that were run again later. */
  reportWithout?: (report: unknown, isReplaced: (path: string) => boolean) => unknown;
  /** The command that joins the parts, if there is anything to join. Its failure fails the merge. */
  merge?(parts: PartsToMerge): (NodeCommand & { writes: string[] }) | undefined;
}
