// assure's side of a runner that is held before it begins.
import { existsSync, mkdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { writeWhole } from '../../system/files/io.js';
import { scratchPath } from '../../system/files/scratch.js';
import { holdFiles, type Resumption, type RunnerOrigin } from './protocol.js';

export class HeldRunner {
  readonly folder = scratchPath('hold');

  constructor() {
    mkdirSync(this.folder, 0o700);
  }

  /** How it was started, with only the script's own arguments. Undefined if the script ends first. */
  async arrival(ended: Promise<unknown>): Promise<RunnerOrigin | undefined> {
    const file = join(this.folder, holdFiles.arrived);
    const hasEnded = ended.then(() => true);
    while (!existsSync(file)) if (await Promise.race([hasEnded, setTimeout(10)])) return undefined;
    return JSON.parse(readFileSync(file, 'utf8')) as RunnerOrigin;
  }

  resume(resumption: Resumption): void {
    try {
      writeWhole(join(this.folder, holdFiles.resumed), JSON.stringify(resumption));
    } catch (error) {
      // With its folder gone, it stops waiting.
      this.dismiss();
      throw error;
    }
  }

  dismiss(): void {
    rmSync(this.folder, { recursive: true, force: true });
  }
}
