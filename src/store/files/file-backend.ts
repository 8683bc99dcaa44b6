import { randomUUID } from 'node:crypto';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { codeOf, Failure, messageOf } from '../../model/failure.js';
import { digest } from '../../system/files/digest.js';
import { watchdog } from '../../system/cleanup/watchdog.js';
import { noteLifeMs, type Backend } from '../backend.js';
import { prepareFolder } from './folder.js';
import { isGone, pidSpace } from './processes.js';

/** scope.space.pid.expiry.unique.claims: a file's fate does not hang on its being readable. */
const fileName = /^(\w+)\.(\w+)\.(\d+)\.(\d+)\.[\w-]+\.claims$/;

/** Bounds the wait for a watchdog, in case its pid has passed to another process. */
const watchdogMs = 5000;
const litterMs = 3_600_000;

/** One file a run: its record on the first line, and its watchdog's pid on the second. */
export class FileBackend implements Backend {
  readonly patienceMs = 0;
  private readonly space = pidSpace();
  private readonly name: string;

  constructor(
    private readonly folder: string,
    private readonly scope: string,
    expiryMs: number,
  ) {
    this.name = [scope, this.space, process.pid, expiryMs, randomUUID(), 'claims'].join('.');
  }

  read(): Promise<string[]> {
    return this.attempt(() => {
      prepareFolder(this.folder);
      return fs.readdirSync(this.folder).flatMap((name) => this.liveRecord(name) ?? []);
    });
  }

  write(record: string): Promise<string | undefined> {
    return this.attempt(() => {
      const path = join(this.folder, this.name);
      const replaced = linesOf(path)?.[0];
      if (replaced === undefined) prepareFolder(this.folder);
      // In place: Windows cannot rename over a file that is being read, and a listing may miss one
      // that is being renamed. What a longer record leaves after the two lines is ignored.
      const flag = replaced === undefined ? 'w' : 'r+';
      fs.writeFileSync(path, `${record}\n${watchdogLine(watchdog.pid)}\n`, { flag });
      return replaced;
    });
  }

  erase(): Promise<void> {
    return this.attempt(() => fs.rmSync(join(this.folder, this.name), { force: true }));
  }

  writeNote(key: string, text: string): Promise<void> {
    return this.attempt(() => {
      for (const name of fs.readdirSync(this.folder).filter((entry) => entry.endsWith('.note'))) {
        const path = join(this.folder, name);
        if (Date.now() - (modifiedAt(path) ?? 0) > noteLifeMs) fs.rmSync(path, { force: true });
      }
      if (text === '') fs.rmSync(this.notePath(key), { force: true });
      else fs.writeFileSync(this.notePath(key), text);
    });
  }

  readNote(key: string): Promise<string | undefined> {
    return Promise.resolve(linesOf(this.notePath(key))?.[0]);
  }

  close(): void {}

  private notePath(key: string): string {
    return join(this.folder, `${this.scope}.${key}.note`);
  }

  private liveRecord(name: string): string | undefined {
    const [, scope, space, pid, expiry] = fileName.exec(name) ?? [];
    if (scope !== this.scope || name === this.name) return undefined;
    const path = join(this.folder, name);
    const [record, second = ''] = linesOf(path) ?? [];
    const renewedAt = modifiedAt(path);
    if (renewedAt === undefined) return undefined;
    // A time far in the future, after the clock was set back, must not last for ever.
    const overdueMs = Math.abs(Date.now() - renewedAt) - Number(expiry);
    const dead = space === this.space && isGone(Number(pid));
    const guard = parseInt(second);
    const guarded = dead && second === watchdogLine(guard);
    const lives = guarded ? !isGone(guard) && overdueMs < watchdogMs : overdueMs < 0;
    if (lives) return record;
    // A run that is only paused keeps its file: it may be about to write to it.
    if (dead || overdueMs > litterMs) fs.rm(path, { force: true }, () => {});
    return undefined;
  }

  private attempt<T>(action: () => T): Promise<T> {
    try {
      return Promise.resolve(action());
    } catch (error) {
      const message = `cannot keep locks in ${this.folder}: ${messageOf(error)}`;
      const hint = 'Set ASSURE_STORE_DIR to a folder that you can write to.';
      return Promise.reject(new Failure('system', message, { hint }));
    }
  }
}

/** With a checksum, since a damaged pid would pass for a watchdog that has gone. */
function watchdogLine(pid: number | undefined): string {
  return pid === undefined ? '' : `${pid} ${digest(String(pid))}`;
}

/** Undefined if there is no such file. One that cannot be read is as good as damaged. */
function linesOf(path: string): string[] | undefined {
  try {
    return fs.readFileSync(path, 'utf8').split('\n', 2);
  } catch (error) {
    return codeOf(error) === 'ENOENT' ? undefined : [''];
  }
}

function modifiedAt(path: string): number | undefined {
  try {
    return fs.statSync(path).mtimeMs;
  } catch (error) {
    // Windows says EPERM of a file that is being deleted.
    if (codeOf(error) === 'ENOENT' || codeOf(error) === 'EPERM') return undefined;
    throw error;
  }
}
