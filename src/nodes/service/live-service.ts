import { closeSync, openSync, readSync } from 'node:fs';
import { resolve } from 'node:path';
import { stripVTControlCharacters } from 'node:util';
import { statsOf } from '../../system/files/stats.js';
import { listeningPortsOf } from '../../system/listening-ports.js';
import { withoutCrashNoise } from '../../system/logs/stack.js';
import { groupsWithMark } from '../../system/cleanup/marks.js';
import { exists } from '../../system/cleanup/exists.js';
import { hasProc } from '../../system/cleanup/procfs.js';
import type { AssuranceExecution } from '../assurance/execution.js';
import { hasProcesses, type ServiceRecord } from './records.js';
import type { Service } from './service.js';
import { startService } from './start.js';
import { localPortsOf } from './target.js';

const mostBytes = 64 * 1024;
const mostLines = 20;

/** A service that assure started, while tests run against it. */
export class LiveService {
  /** Whether it was seen to listen, so that its silence means something. */
  private listens = false;

  constructor(
    private readonly service: Service,
    readonly execution: AssuranceExecution,
    private readonly command: string,
  ) {
    this.noteListening();
  }

  /** From the project root. */
  get log(): string {
    return this.record.log ?? '';
  }

  /** Where its log ends now. */
  get position(): number {
    return statsOf(this.logPath)?.size ?? 0;
  }

  /** What it has logged since then, or the end of that. */
  linesSince(position: number): string[] {
    const end = this.position;
    // A log that has been rotated starts again.
    const from = Math.max(position > end ? 0 : position, end - mostBytes);
    if (from === end) return [];
    const [file, bytes] = [openSync(this.logPath, 'r'), Buffer.alloc(end - from)];
    readSync(file, bytes, { position: from });
    closeSync(file);
    const text = stripVTControlCharacters(bytes.toString()).trimEnd();
    const lines = withoutCrashNoise(this.execution.log.masker.mask(text).split(/\r?\n/));
    return lines.slice(-mostLines).map((line) => line.slice(0, 500));
  }

  /** With `looksClosely`, also if its server has gone and something such as nodemon lives on. */
  hasDied(looksClosely: boolean): boolean {
    if (this.record.detached || this.record.stop) return false;
    // Without /proc, a closer look at a process takes a program, which is too slow for every test.
    const runs =
      hasProc() || looksClosely
        ? hasProcesses(this.record)
        : this.record.processes.some(({ pid }) => exists(pid));
    return !runs || (looksClosely && this.listens && !this.isListening());
  }

  /** Says why it could not, if so. It takes no usage lock, which this run's own suites hold. */
  async restart(): Promise<string | undefined> {
    const { service, execution } = this;
    await service.stop(this.record);
    const { status, message } = await startService(this.command, service, execution);
    this.noteListening();
    return status === 'fixed' ? undefined : message;
  }

  private get record(): ServiceRecord {
    return this.service.reached as ServiceRecord;
  }

  private get logPath(): string {
    return resolve(this.record.root, this.log);
  }

  private noteListening(): void {
    this.listens = localPortsOf(this.service.target).length > 0 && this.isListening();
  }

  private isListening(): boolean {
    const { group, mark = '' } = this.record;
    return listeningPortsOf([group, ...groupsWithMark(mark)]).length > 0;
  }
}
