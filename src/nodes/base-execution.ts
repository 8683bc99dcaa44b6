import type { Evidence } from '../gate/evidence.js';
import type { GraphNode, Variables } from '../model/definitions.js';
import type { Phase } from '../model/events.js';
import { whileHolding } from '../store/holding.js';
import type { Claim, Store } from '../store/store.js';
import { Log } from '../system/logs/log.js';
import type { NodeContext } from './context.js';

export const defaultLimits = { checkMs: 60_000, fixMs: 600_000, startWaitMs: 30_000 };

/** What every execution that runs code needs: a log, a way to hold locks, and what it has provided. */
export abstract class BaseExecution<Node extends GraphNode> {
  readonly provided: Variables = {};
  readonly log: Log;
  evidence: Evidence;
  /** Aborts the work in hand: the run has ended, or a lock that the work needs was lost. */
  signal: AbortSignal;

  /** `label` is its name for people, with that of its copy or member. */
  constructor(
    readonly node: Node,
    readonly context: NodeContext,
    readonly label: string,
    echo?: 'normal' | 'detail',
  ) {
    this.evidence = this.log = new Log(context.workspace, label.replace('#', '.'), echo);
    this.signal = context.workspace.signal;
  }

  holding<T>(store: Store, claim: Claim, work: () => Promise<T>): Promise<T> {
    const onWait = (holders: string): void => this.progress('waiting', holders);
    const waiting = { signal: this.signal, onWait, refusesParent: true };
    return whileHolding(store, claim, waiting, ({ lost }) => this.abortableBy(lost, work));
  }

  /** Does the work with one more reason to abort it. */
  async abortableBy<T>(reason: AbortSignal, work: () => Promise<T>): Promise<T> {
    const outer = this.signal;
    this.signal = AbortSignal.any([outer, reason]);
    try {
      return await work();
    } finally {
      this.signal = outer;
    }
  }

  progress(phase: Phase, detail?: string): void {
    this.context.workspace.emit({ type: 'node-progress', name: this.node.name, phase, detail });
  }

  warn(text: string): void {
    this.context.workspace.emit({ type: 'notice', level: 'warning', text });
  }

  /** A recheck renews its own values, but does not take back one that a later node replaced. */
  protected provide(values: Variables): void {
    const { environment } = this.context;
    const ours = Object.entries(values).filter(
      ([name]) => !(name in this.provided) || this.provided[name] === environment.provided[name],
    );
    if (ours.length === 0) return;
    Object.assign(this.provided, Object.fromEntries(ours));
    environment.provide(Object.fromEntries(ours), this.node.perWorker);
  }
}
