import { spawn, type ChildProcess } from 'node:child_process';
import type { Socket } from 'node:net';
import { entryPath, type EntryPoint } from '../entry.js';
import { helperEnv } from './watchdog.js';

/** One of our programs, which reads what it is told and acts on it only if assure is killed. */
export class Successor {
  private child?: ChildProcess;

  constructor(private readonly entry: EntryPoint) {}

  /** By pipe, since it may hold secrets. */
  tell(message: object): void {
    if (!this.child) {
      this.child = spawn(process.execPath, [entryPath(this.entry)], {
        detached: true,
        stdio: ['pipe', 'ignore', 'ignore'],
        windowsHide: true,
        env: helperEnv(),
      });
      this.child.on('error', () => {}).unref();
      (this.child.stdin as Socket).on('error', () => {}).unref();
    }
    this.child.stdin?.write(`${JSON.stringify(message)}\n`);
  }

  dismiss(): void {
    this.child?.kill('SIGKILL');
  }
}
