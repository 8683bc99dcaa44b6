import { join } from 'node:path';
import type { Graph } from '../../model/graph.js';
import type { Revision } from '../../model/origin.js';
import { isOn } from '../../model/words.js';
import { isCode, readRevision } from '../../system/git/revision.js';
import { Repository } from '../../system/git/repository.js';
import { namedPaths } from '../named-paths.js';
import type { Session } from '../session.js';

const stateFile = 'written.json';

/** Files that runs in this checkout changed: their digests as left, and as the user had them. */
type WrittenFiles = Record<string, { left?: string; was?: string }>;

/** The code that a run is of. What runs write, such as generated files, is no part of it. */
export class Checkout {
  private constructor(
    private readonly session: Session,
    readonly repository: Repository | undefined,
    private seen: Revision | undefined,
    /** Undefined without git. */
    readonly revision: Revision | undefined,
  ) {}

  /** To be called before the gate. */
  static async open(session: Session): Promise<Checkout> {
    const repository = Repository.around(session.settings.root);
    const seen = repository && (await readRevision(repository));
    if (!repository || !seen) return new Checkout(session, undefined, undefined, undefined);
    const written = writtenFiles(session, seen.commit);
    const isOwn = ownFilesOf(session);
    const changes = Object.keys({ ...written, ...seen.changes })
      .filter((path) => !isOwn(join(repository.top, path)))
      .sort()
      .flatMap((path): [string, string][] => {
        const digest = asTheUserHadIt(path, seen, written);
        return digest === undefined ? [] : [[path, digest]];
      });
    const revision = { commit: seen.commit, changes: Object.fromEntries(changes) };
    return new Checkout(session, repository, seen, revision);
  }

  /**
   * Puts what has changed since the last look down to this run. Someone may be editing code, so that
   * counts only if a task of `gated` declares it as an output, or in CI, where nobody is.
   */
  async noteWritten(gated?: Graph): Promise<void> {
    const before = this.seen;
    const now = this.repository && (await readRevision(this.repository));
    if (!before || now?.commit !== before.commit) return;
    this.seen = now;
    const differing = Object.keys({ ...before.changes, ...now.changes }).filter(
      (path) => before.changes[path] !== now.changes[path],
    );
    const isGenerated = differing.some(isCode) ? await this.generatedBy(gated) : () => false;
    const changed = differing.filter((path) => !isCode(path) || isGenerated(path));
    if (changed.length === 0) return;
    const files = writtenFiles(this.session, now.commit);
    for (const path of changed) {
      // Another run in this checkout may have noted it already.
      if (files[path] && files[path].left === now.changes[path]) continue;
      files[path] = { left: now.changes[path], was: asTheUserHadIt(path, before, files) };
    }
    try {
      this.session.workspace.state.writeJson(stateFile, { version: 1, commit: now.commit, files });
    } catch {
      // The next run then takes them for changes, which costs work but hides nothing.
    }
  }

  private async generatedBy(graph?: Graph): Promise<(path: string) => boolean> {
    const { settings, environment } = this.session;
    if (!graph) return () => false;
    if (isOn(environment.variables.CI)) return () => true;
    const { matchFiles } = await import('../../fingerprint/patterns.js');
    const outputs = graph.nodes.flatMap((node) =>
      node.kind === 'task' ? matchFiles(settings.root, node.outputs ?? []).files : [],
    );
    const paths = new Set(outputs.map((file) => join(settings.root, file)));
    return (path) => paths.has(join(this.repository?.top ?? '', path));
  }
}

function asTheUserHadIt(path: string, seen: Revision, written: WrittenFiles): string | undefined {
  const [digest, note] = [seen.changes[path], written[path]];
  // A file that is as it was committed is that, whatever was there before.
  return digest !== undefined && note?.left === digest ? note.was : digest;
}

function writtenFiles({ workspace }: Session, commit: string): WrittenFiles {
  const stored = Object(workspace.state.readJson(stateFile)) as Record<string, unknown>;
  const current = stored.version === 1 && stored.commit === commit;
  return current ? (Object(stored.files) as WrittenFiles) : {};
}

/** Whether the command line names the path for assure to write or read. */
function ownFilesOf({ options }: Session): (path: string) => boolean {
  const { files, results } = namedPaths(options);
  return (path) => files.includes(path) || (!!results && path.startsWith(join(results, 'assure-')));
}
