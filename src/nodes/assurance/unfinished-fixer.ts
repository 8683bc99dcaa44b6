import { hostname } from 'node:os';
import { isMap } from '../../model/data.js';
import type { Assurance } from '../../model/definitions.js';
import { safeFileName } from '../../system/files/state-folder.js';
import { entriesOf } from '../../system/files/walk.js';
import type { NodeContext } from '../context.js';

/**
 * The mark of a fixer that began and has not succeeded. Its check may hold on what it left half made.
 * The checkout keeps the mark until it is cleared, and the store shows it to other runs for an hour.
 */
export class UnfinishedFixer {
  private readonly folder: string;
  private readonly file: string;
  private readonly key: string;

  /** `label` tells a copy or a pool's member from the others. */
  constructor(
    private readonly assurance: Assurance,
    private readonly context: NodeContext,
    label: string,
  ) {
    this.folder = `unfinished/${safeFileName(`${assurance.name}@${context.environmentName ?? ''}`)}`;
    this.file = `${this.folder}/${safeFileName(label)}.json`;
    this.key = `unfinished ${label} ${scopeOf(assurance, context)}`;
  }

  /** A sentence for the user. */
  get remedy(): string {
    const { environmentName } = this.context;
    const env = environmentName ? ` --env ${environmentName}` : '';
    return `The next run repeats the fixer. After a repair by hand, run \`assure gate ${this.assurance.name} --no-fix${env}\`, which takes the check's word.`;
  }

  async isMarked(): Promise<boolean> {
    const { workspace, store } = this.context;
    return workspace.state.readJson(this.file) !== undefined || !!(await store.readNote(this.key));
  }

  async mark(): Promise<void> {
    const { workspace, store } = this.context;
    try {
      workspace.state.writeJson(this.file, { version: 1, key: this.key });
    } catch {
      // A checkout that cannot be written still has the store's note.
    }
    await store.leaveNote(this.key, 'unfinished');
  }

  async clear(): Promise<void> {
    this.context.workspace.state.discard(this.file);
    await this.context.store.leaveNote(this.key, '');
  }

  /** After a repair by hand. A gate checks only one worker's copy, so this clears the others' too. */
  async clearForAllCopies(): Promise<void> {
    const { workspace, store } = this.context;
    await this.clear();
    if (!this.assurance.perWorker) return;
    for (const { name } of entriesOf(workspace.state.path(this.folder))) {
      const mark = workspace.state.readJson(`${this.folder}/${name}`);
      workspace.state.discard(`${this.folder}/${name}`);
      if (isMap(mark) && typeof mark.key === 'string') await store.leaveNote(mark.key, '');
    }
  }
}

/** Who else meets the same state. Another checkout on this machine may use the same local database. */
function scopeOf({ shared, pool, ports }: Assurance, { workspace }: NodeContext): string {
  if (shared || pool) return 'everywhere';
  return ports ? `${hostname()}:${workspace.root}` : hostname();
}
