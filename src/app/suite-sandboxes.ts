import { join } from 'node:path';
import type { Suite } from '../model/definitions.js';
import { firstFew } from '../model/words.js';
import { gitIgnores, type Gitignores } from '../system/files/gitignore.js';
import { isWithin, readText } from '../system/files/io.js';
import { statsOf } from '../system/files/stats.js';
import { listGitFiles } from '../system/git/files.js';
import { bringBack, stampsIn, type ReturnKind } from '../system/sandbox/bring-back.js';
import { isReport, isSnapshot } from '../system/sandbox/path-kinds.js';
import type { Sandbox } from '../system/sandbox/sandbox.js';
import type { Session } from './session.js';

/** What a suite ran. Paths are absolute, and the original's. */
export interface RanInSandboxes {
  testFiles: string[];
  /** The files and folders that its reporters write. */
  outputs: string[];
  /** The runner's arguments. */
  args: string[];
}

const updateFlag = /^(?:-u|--(?:test-)?update(?:-?[sS]napshots?)?)(?:=(?!none|false).*)?$/;
/** These keep a snapshot at any path that the test names. */
const fileSnapshot = /toMatchFileSnapshot|\.fileSnapshot\b/;

/** The sandboxes of one suite's shards, from when they are refreshed until the suite has ended. */
export class SuiteSandboxes {
  private readonly before: Map<Sandbox, Map<string, string>>;

  constructor(
    readonly all: Sandbox[],
    private readonly options: { suite: Suite; session: Session; release?: () => Promise<void> },
  ) {
    this.before = new Map(all.map((sandbox) => [sandbox, stampsIn(sandbox)]));
  }

  /** Brings back snapshots, test files and reports. Returns what fails the suite. */
  async close(ran: RanInSandboxes): Promise<string[]> {
    const { suite, session, release } = this.options;
    const [first] = this.all as [Sandbox];
    const { clashing, overtaken, left } = bringBack(this.before, kindsFor(ran, first.top));
    await release?.();
    if (overtaken.length > 0) {
      const text = `The tests of ${suite.name} changed ${firstFew(overtaken)}, which was also saved while they ran. What was saved is kept.`;
      session.tell('warning', text);
    }
    const tracked = new Set(left.length > 0 ? listGitFiles(first.top, 'tracked') : []);
    const lost = left.filter((path) => tracked.has(path));
    if (lost.length > 0)
      session.tell('info', `${suite.name} changed ${firstFew(lost)} in its sandbox only.`);
    return clashing.length === 0
      ? []
      : [
          `Two shards changed ${firstFew(clashing)} differently, so the original stays as it was. Keep the tests that write it on one shard, with "together".`,
        ];
  }
}

function kindsFor(
  { testFiles, outputs, args }: RanInSandboxes,
  top: string,
): (path: string, isNew: boolean) => ReturnKind | undefined {
  const tests = new Set(testFiles);
  const isUpdating = args.some((word) => updateFlag.test(word));
  const gitignores: Gitignores = new Map();
  let namesSnapshots: boolean | undefined;
  return (path, isNew) => {
    const absolute = join(top, path);
    if (tests.has(absolute)) return 'edit';
    if (outputs.some((output) => isWithin(absolute, output))) return 'report';
    const isIgnored = gitIgnores(path, false, top, gitignores);
    if (isSnapshot(path)) return isIgnored ? 'report' : 'edit';
    if (isReport(path)) return 'report';
    if (isIgnored) return undefined;
    if (!isNew && !isUpdating) return undefined;
    namesSnapshots ??= [...tests].some(
      (file) => statsOf(file) && fileSnapshot.test(readText(file)),
    );
    return namesSnapshots ? 'edit' : undefined;
  };
}
