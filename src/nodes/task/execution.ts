import { warnOfNotFound } from '../../actions/not-run.js';
import { runAction } from '../../actions/run-action.js';
import { LastSuccess } from '../../fingerprint/last-success.js';
import type { Conclusion, Execution, GateTurn } from '../../gate/execution.js';
import type { GraphNode, Task } from '../../model/definitions.js';
import { BaseExecution, defaultLimits } from '../base-execution.js';
import type { NodeContext } from '../context.js';

export class TaskExecution extends BaseExecution<Task> implements Execution {
  private readonly lastSuccess?: LastSuccess;
  /** A task that it needs, which has no outputs and ran. */
  private ranAfter?: string;

  constructor(node: Task, context: NodeContext) {
    super(node, context, node.name, context.rules.named?.includes(node.name) ? 'normal' : 'detail');
    if (node.inputs) this.lastSuccess = new LastSuccess(node, node.run, context);
  }

  async establish(turn: GateTurn): Promise<Conclusion> {
    const { name } = this.node;
    const { rules, workspace, machineStore } = this.context;
    // A task works on what it needs, so that must be true now and not only at the end of the gate.
    const obstacle =
      (await turn.obstacle('all')) ??
      (rules.named?.includes(name) ? undefined : rules.whyNoTask(this.node));
    if (obstacle) return { status: 'blocked', message: obstacle };
    if (!this.lastSuccess) return this.run(turn);
    // Two runs that wrote the same outputs at once would each vouch for a mixture.
    const claim = { purpose: `the task ${name}`, locks: [`task ${workspace.root} ${name}`] };
    return this.holding(machineStore, claim, () => this.run(turn));
  }

  recheck(): Promise<undefined> {
    return Promise.resolve(undefined);
  }

  repeatFixer(): Promise<undefined> {
    return Promise.resolve(undefined);
  }

  /** A fixer concerns only a task with no outputs, which has worked on what the fixer may make anew. */
  invalidate(need: GraphNode): void {
    if (need.kind !== 'task' && this.node.outputs) return;
    this.lastSuccess?.forget();
    if (need.kind === 'task') this.ranAfter = need.name;
  }

  private async run(turn: GateTurn): Promise<Conclusion> {
    const { node, context, lastSuccess, log, signal } = this;
    const freshness = context.rules.force ? undefined : lastSuccess?.compare();
    if (freshness?.isFresh) {
      this.provide(freshness.provided);
      return { status: 'passed', message: 'up to date', details: { cached: true } };
    }
    // What it writes is not known, so no other task's fingerprint can show it.
    if (!node.outputs) turn.invalidateDependants();
    this.progress('running');
    const timeoutMs = node.timeoutMs ?? defaultLimits.fixMs;
    const recordSuccess = lastSuccess?.begin();
    const how = { log, signal, timeoutMs, leftovers: 'end', variables: {} } as const;
    const ran = await runAction(node.run, how, context);
    warnOfNotFound(ran, `The task ${node.name}`, context.workspace);
    if (ran.kind !== 'holds') return { status: 'failed', message: ran.message, changedBy: 'task' };
    recordSuccess?.(ran.provided);
    this.provide(ran.provided);
    const after = freshness && this.ranAfter && `${this.ranAfter} ran, and has no outputs`;
    const message = after ?? (freshness && !freshness.isFirstRun ? freshness.why : ran.message);
    return { status: 'passed', message, changedBy: 'task' };
  }
}
