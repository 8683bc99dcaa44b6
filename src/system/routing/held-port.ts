// Runs that overlap share a held port. One of them listens, and tells the others of each caller.
import { once } from 'node:events';
import { appendFileSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createServer, type Server, type Socket } from 'node:net';
import { join } from 'node:path';
import { codeOf } from '../../model/failure.js';
import { startMarkOf } from '../cleanup/process-table.js';
import { digest } from '../files/digest.js';
import { makeFolder } from '../files/io.js';
import { entriesOf } from '../files/walk.js';
import { callerOf, type PortCaller } from './caller.js';

const loopbacks = ['127.0.0.1', '::1'];
let made = 0;

/** A run's share in keeping a port of the machine's from every server, and in refusing whoever comes. */
export class HeldPort {
  /** Something else began to listen while the port passed from one run to another. */
  isLost = false;
  private readonly folder: string;
  private readonly file: string;
  /** Undefined for an address that this machine or this user cannot listen on. */
  private readonly servers = new Map<string, Server | undefined>();
  private linesRead = 0;
  private isReleased = false;

  constructor(
    holds: string,
    readonly port: number,
  ) {
    this.folder = join(holds, `${port}`);
    this.file = join(this.folder, `${nameOf(process.pid)}-${++made}`);
  }

  /** Whether another run has a share. What a killed run has left is removed. */
  get isShared(): boolean {
    const others = this.shares().filter((file) => file !== this.file);
    const isLive = (file: string): boolean => {
      const name = file.slice(this.folder.length + 1);
      return name.startsWith(`${nameOf(parseInt(name))}-`);
    };
    for (const file of others) if (!isLive(file)) rmSync(file, { force: true });
    return this.shares().some((file) => file !== this.file);
  }

  async take(): Promise<void> {
    makeFolder(this.folder, 0o700);
    writeFileSync(this.file, '');
    await this.listen();
  }

  /** To be called again and again, since the run that listens may end first. */
  async listen(): Promise<void> {
    for (const host of loopbacks.filter((one) => !this.servers.has(one) && !this.isLost)) {
      const wasAlone = this.shares().length === 1;
      const server = createServer({ pauseOnConnect: true }, (socket) => this.refuse(socket));
      try {
        await once(server.listen({ host, port: this.port, exclusive: true }).unref(), 'listening');
        if (this.isReleased) server.close();
        else this.servers.set(host, server);
      } catch (error) {
        if (codeOf(error) !== 'EADDRINUSE') this.servers.set(host, undefined);
        else this.isLost = wasAlone && this.shares().length === 1;
      }
    }
  }

  /** Those who came since this was last asked. Null stands for one that is not known. */
  newCallers(): (PortCaller | null)[] {
    if (!this.shares().includes(this.file)) return [];
    const lines = readFileSync(this.file, 'utf8').split('\n').slice(this.linesRead, -1);
    this.linesRead += lines.length;
    return lines.map((line) => JSON.parse(line) as PortCaller | null);
  }

  release(): void {
    this.isReleased = true;
    for (const server of this.servers.values()) server?.close();
    rmSync(this.file, { force: true });
  }

  private refuse(socket: Socket): void {
    socket.on('error', () => {});
    try {
      const line = `${JSON.stringify(callerOf(socket) ?? null)}\n`;
      for (const file of this.shares()) appendFileSync(file, line);
    } finally {
      socket.resetAndDestroy();
    }
  }

  private shares(): string[] {
    return entriesOf(this.folder).map(({ name }) => join(this.folder, name));
  }
}

/** With its start, since a pid that is used again must not pass for a run that holds the port. */
function nameOf(pid: number): string {
  return `${pid}-${digest(startMarkOf(pid) ?? 'ended', 8)}`;
}
