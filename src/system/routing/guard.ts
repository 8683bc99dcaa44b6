// Keeps what routing cannot reach away from the machine's own servers.
import { once } from 'node:events';
import { readlinkSync } from 'node:fs';
import { connect, type NetConnectOpts } from 'node:net';
import { join } from 'node:path';
import { hasProc } from '../cleanup/procfs.js';
import { everyAddress } from '../network.js';
import { isLocal, partsOf } from './addresses.js';
import type { GuardAnswer } from './ask.js';
import type { PortCaller } from './caller.js';
import { joinFences } from './fence.js';
import { HeldPort } from './held-port.js';
import { whyNoFence } from './self-test.js';

const knockMs = 2000;

export interface GuardSettings {
  /** The machine's folder of held ports. */
  holds: string;
  /** False under `fence: false`. */
  fences: boolean;
  /** Does the work while no other run on this machine does so for the same port. */
  inTurn: <T>(port: number, work: () => Promise<T>) => Promise<T>;
}

/** Someone who came to a held port. `caller` is missing if they are not known. */
export interface Stray {
  port: number;
  caller?: PortCaller;
}

/** Containers that share a store each have ports of their own, and users cannot write each other's files. */
export function holdsFolderIn(store: string): string {
  const network = hasProc() ? readlinkSync('/proc/self/ns/net').replace(/\D/g, '') : '';
  return join(store, `held-ports-${process.getuid?.() ?? ''}-${network}`);
}

export class Guard {
  private readonly held = new Map<number, HeldPort>();
  /** The ports of guarded addresses, which are held whether or not anything of the run listens. */
  private readonly kept = new Set<number>();
  /** Moved ports on which something else has begun to listen. */
  private readonly taken = new Set<number>();
  private readonly answers = new Map<string, Promise<GuardAnswer>>();
  private readonly selfTests = new Map<boolean, Promise<string | undefined>>();
  private readonly strays: Stray[] = [];

  constructor(private readonly settings: GuardSettings) {}

  /** Holds the address if it is free. Otherwise gives the fence that denies it, or why there is none. */
  protect(address: string, sockets: string[] = []): Promise<GuardAnswer> {
    const answer = this.answers.get(address) ?? this.holdOrFence(address, sockets);
    this.answers.set(address, answer);
    return answer;
  }

  /** Lets go of all guarded addresses but these, at the next `holdMoved`. */
  keepOnly(addresses: string[]): void {
    for (const address of [...this.answers.keys()].filter((one) => !addresses.includes(one))) {
      this.answers.delete(address);
      if (isLocal(address)) this.kept.delete(partsOf(address).port);
    }
  }

  /** Holds these moved ports, and lets go of the others. */
  async holdMoved(ports: Set<number>): Promise<void> {
    for (const [port, held] of this.held) {
      if (ports.has(port) || this.kept.has(port)) continue;
      this.collect(held);
      held.release();
      this.held.delete(port);
    }
    for (const port of ports)
      if (!this.taken.has(port) && !(await this.hold(port))) this.taken.add(port);
    for (const held of this.held.values()) await held.listen();
  }

  /** Gives those that `isWanted` accepts, each only once. */
  takeStrays(isWanted: (stray: Stray) => boolean): Stray[] {
    for (const held of this.held.values()) this.collect(held);
    const all = this.strays.splice(0);
    this.strays.push(...all.filter((stray) => !isWanted(stray)));
    return all.filter(isWanted);
  }

  /** The guarded ports that a server has taken since, so that they are neither held nor fenced. */
  get lostPorts(): number[] {
    return [...this.kept].filter((port) => this.held.get(port)?.isLost);
  }

  close(): void {
    for (const held of this.held.values()) held.release();
    this.held.clear();
  }

  private async holdOrFence(address: string, sockets: string[]): Promise<GuardAnswer> {
    const { host, port } = partsOf(address);
    if (isLocal(address)) this.kept.add(port);
    const isTaken = isLocal(address)
      ? !(await this.hold(port))
      : await answers({ host, port, ...everyAddress });
    const live: string[] = [];
    for (const path of sockets) if (await answers({ path })) live.push(path);
    if ((!isTaken && live.length === 0) || !this.settings.fences) return {};
    const hasSockets = live.length > 0;
    const selfTest = this.selfTests.get(hasSockets) ?? whyNoFence(hasSockets);
    this.selfTests.set(hasSockets, selfTest);
    const why = await selfTest;
    if (!why)
      return { fence: joinFences(undefined, { ports: isTaken ? [port] : [], sockets: live }) };
    return {
      problem: `a server listens at ${isTaken ? address : `${live[0]}, which is ${address}`}, and a program that is not Node could reach it, since ${why}\nStop that server, or write "fence": false to accept that.`,
    };
  }

  /** False if a server has the port. */
  private async hold(port: number): Promise<boolean> {
    if (this.held.has(port)) return true;
    const held = new HeldPort(this.settings.holds, port);
    return this.settings.inTurn(port, async () => {
      // Listening would not tell: it succeeds beside a container's forwarded port, and on macOS beside any wildcard.
      if (!held.isShared && (await answers({ host: 'localhost', port, ...everyAddress })))
        return false;
      await held.take();
      if (held.isLost) held.release();
      else this.held.set(port, held);
      return !held.isLost;
    });
  }

  private collect(held: HeldPort): void {
    for (const caller of held.newCallers())
      this.strays.push({ port: held.port, caller: caller ?? undefined });
  }
}

/** Whether something accepts a connection there. */
export async function answers(place: NetConnectOpts): Promise<boolean> {
  const socket = connect(place);
  try {
    await once(socket, 'connect', { signal: AbortSignal.timeout(knockMs) });
    return true;
  } catch {
    return false;
  } finally {
    socket.on('error', () => {}).destroy();
  }
}
