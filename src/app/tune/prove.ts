// Finds the number of shards on which a suite is quickest, if any makes it quicker.
import { availableParallelism, totalmem } from 'node:os';
import { formatDuration } from '../../model/duration.js';
import { limits } from '../../model/limits.js';
import { count } from '../../model/words.js';
import { lingerMs } from '../../runners/steered/protocol.js';
import { SuiteHistory } from '../../suite/history.js';
import { StateFolder } from '../../system/files/state-folder.js';
import { describeCause } from './causes.js';
import { faster, noSlower, type Matcher } from './match.js';
import { changesFor } from './proposal.js';
import type { Tuning } from './servers.js';
import type { Trial } from './trials.js';

/** What a runner with a server and a browser may need. */
const memoryOfShard = 2 ** 30;

export interface Proof {
  shards: number;
  ms: number;
}

export class Prover {
  /** The best time of a whole serial run. */
  serialMs: number;

  constructor(
    private readonly tuning: Tuning,
    private readonly matcher: Matcher,
    private readonly serial: Trial,
  ) {
    this.serialMs = serial.ms;
  }

  /** Leaves in the proposal what it has proven. Undefined if nothing is worth a change. */
  async prove(): Promise<Proof | undefined> {
    const { proposal } = this.tuning;
    this.tellLateExit();
    const proof = await this.onShards();
    if (proof) return proof;
    proposal.keys = { shards: 1 };
    if (proposal.databases.length === 0) return undefined;
    for (const { keys } of proposal.databases) delete keys?.reset;
    const { serial } = this;
    if (!serial.isOwn) return { shards: 1, ms: this.serialMs };
    const trial = await this.matcher.same(1, serial.ms);
    if (!trial) return undefined;
    if (trial.ms <= serial.ms * noSlower) return { shards: 1, ms: trial.ms };
    this.tuning.remark('It is slower on private servers than on your own.');
    return undefined;
  }

  private async onShards(): Promise<Proof | undefined> {
    const { serial, tuning } = this;
    const { proposal, remark, trials } = tuning;
    const options = this.options();
    let best: { trial: Trial; shards: number } | undefined;
    let hasTried = false;
    for (const { shards, expectedMs } of options) {
      const toBeat = (best?.trial ?? serial).ms * faster;
      if (expectedMs > toBeat * faster) continue;
      hasTried = true;
      let trial = await this.matcher.same(shards, expectedMs);
      // A first run fills the caches of new sandboxes, and the next is dealt by times that include that.
      for (let lastMs = Infinity; trial && !best && trial.shards > 1 && trials.left > 0;) {
        if (trial.ms <= toBeat || trial.ms > lastMs * faster) break;
        lastMs = trial.ms;
        trial = await this.matcher.same(shards, lastMs);
      }
      // Too many shards may make a test time out. Any other cause could show on fewer, with another split.
      if (!trial && this.matcher.causes.some(({ kind }) => kind !== 'flaky')) return undefined;
      if (!trial) break;
      if (trial.ms > toBeat || trial.shards === 1) {
        if (!best) this.tellNoGain(trial.shards, trial.ms);
        break;
      }
      best = { trial, shards };
      // Further shards would only wait for the cores.
      if (trial.busy > 0.75) break;
    }
    if (!hasTried) remark(this.whyNoGain());
    if (!best) return undefined;
    while (!this.matcher.isConfirmed(best.trial)) {
      const again: Trial | undefined =
        trials.left > 0 ? await this.matcher.same(best.shards, best.trial.ms) : undefined;
      if (!again) return undefined;
      best.trial = again;
    }
    // The last run may have had to make further copies, which a later one finds warm.
    if (
      best.trial.ms + this.upkeepMs > serial.ms * faster &&
      this.upkeepMs > 0 &&
      trials.left > 1
    ) {
      const warm = await this.matcher.same(best.shards, best.trial.ms);
      if (!warm) return undefined;
      best.trial = warm;
    }
    proposal.keys.shards = best.shards;
    const ms = best.trial.ms + this.upkeepMs;
    if (ms <= serial.ms * faster) await this.timeSerialWarm();
    if (ms <= this.serialMs * faster) return { shards: best.trial.shards, ms };
    this.tellNoGain(best.trial.shards, ms);
    return undefined;
  }

  /** The serial run may have filled caches that the shards then found warm. If so, its first files are quicker now. */
  private async timeSerialWarm(): Promise<void> {
    const { serial, tuning } = this;
    const { trials, proposal, suite, defined } = tuning;
    const changes = changesFor({ ...proposal, keys: { shards: 1 } }, suite, defined);
    const order = { changes, isReserved: true };
    const ends = [...serial.endedAt].sort(([, a], [, b]) => a - b);
    const first = ends.filter(([, ms], at) => at === 0 || ms <= serial.ms / 4);
    const [files, expectedMs] = [first.map(([file]) => file), first.at(-1)?.[1] ?? 0];
    const title = `serial again, ${count(files.length, 'file')}, in case caches were cold`;
    const { endedAt } = await trials.run({ ...order, title, files, expectedMs });
    if (expectedMs - Math.max(0, ...endedAt.values()) < serial.ms * (noSlower - 1)) return;
    const whole = await trials.run({ ...order, title: 'serial again', expectedMs: serial.ms });
    if (this.matcher.differences(whole).length === 0) this.serialMs = Math.min(serial.ms, whole.ms);
  }

  private tellNoGain(shards: number, ms: number): void {
    const { remark } = this.tuning;
    for (const cause of this.matcher.causes) remark(describeCause(cause));
    const { loadAtFirst: load } = this.tuning;
    const busy =
      load > availableParallelism()
        ? ` This machine was busy (load ${load.toFixed(0)}), so tune again when it is not.`
        : '';
    remark(
      `It had the same results on ${count(shards, 'shard')}, but took ${formatDuration(ms)}.${busy}`,
    );
  }

  /** No number of shards shortens what follows the last test. */
  private tellLateExit(): void {
    const { ms, endedAt } = this.serial;
    const lateMs = ms - Math.max(0, ...endedAt.values());
    if (endedAt.size < 2 || lateMs < Math.max(ms / 3, lingerMs)) return;
    this.tuning.remark(
      `It goes on for ${formatDuration(lateMs)} after its last test. Look for a slow teardown, or for a timer or a connection that stays open.`,
    );
  }

  /** What the new copies add to the gate of every run, as the last run had them. A serial run on private servers has that too. */
  private get upkeepMs(): number {
    if (!this.serial.isOwn) return 0;
    const { databases, services } = this.tuning.proposal;
    const longest = (names: string[]): number =>
      Math.max(
        0,
        ...this.matcher.last.result.assurances.flatMap((one) =>
          names.includes(one.name) ? one.durationMs : [],
        ),
      );
    return longest(databases.map(({ name }) => name)) + longest(Object.keys(services));
  }

  /** As many shards as cores, and then more, for a suite that mostly waits. */
  private options(): { shards: number; expectedMs: number }[] {
    const { files, startUpMs, total, longest } = this.durations();
    const memory = Math.min(totalmem(), process.constrainedMemory() || Infinity);
    // Beyond this many, the longest file alone sets the time.
    const useful = Math.ceil(total / Math.max(1, longest) - 0.1);
    const most = Math.min(Math.floor(memory / memoryOfShard), files.length, useful, limits.shards);
    const counts = [1, 2, 4].map((times) => Math.min(availableParallelism() * times, most));
    return [...new Set(counts)]
      .filter((shards) => shards > 1)
      .map((shards) => ({ shards, expectedMs: startUpMs + Math.max(longest, total / shards) }));
  }

  private durations(): { files: number[]; startUpMs: number; total: number; longest: number } {
    const { root, suite } = this.tuning;
    const history = new SuiteHistory(new StateFolder(root), suite.name);
    const files = [...history.durations.values()];
    const total = files.reduce((sum, ms) => sum + ms, 0);
    const startUpMs = history.startUpMs ?? history.loadMs ?? 0;
    return { files, startUpMs, total, longest: files.reduce((a, b) => Math.max(a, b), 0) };
  }

  private whyNoGain(): string {
    const { files, total, longest, startUpMs } = this.durations();
    const { workers = 1 } = this.serial.result.suites[0] ?? {};
    if (files.length < 2) return 'It runs as one piece, which shards cannot share.';
    if (workers > 1) return `It runs on ${workers} workers already.`;
    if (longest > total / 2 && longest > startUpMs)
      return 'One file takes most of its time. Split that file, and tune again.';
    return 'Most of its time is start-up, which each shard would repeat.';
  }
}
