import { warnOfNotFound } from '../../actions/not-run.js';
import { runAction } from '../../actions/run-action.js';
import { LastSuccess } from '../../fingerprint/last-success.js';
import type { Conclusion, Execution, Turn } from '../../gate/execution.js';
import type { Task } from '../../model/definitions.js';
import { BaseExecution, defaultLimits } from '../base-execution.js';
import type { NodeContext } from '../context.js';

export class TaskExecution extends BaseExecution<Task> implements Execution {
  private readonly lastSuccess?: LastSuccess;

  constructor(node: Task, context: NodeContext) {
    super(node, context, node.name, context.rules.named?.includes(node.name) ? 'normal' : 'detail');
    if (node.inputs) this.lastSuccess = new LastSuccess(node, context);
  }

  async establish(turn: Turn): Promise<Conclusion> {
    const { name } = this.node;
    const { rules, workspace, machineStore } = this.context;
    // A task works on what it needs, so that must be true now and not only at the end of the gate.
    const obstacle =
      (await turn.obstacle('all')) ??
      (rules.named?.includes(name) ? undefined : rules.whyNoTask(this.node));
    if (obstacle) return { status: 'blocked', message: obstacle };
    if (!this.lastSuccess) return this.run();
    // Two runs that wrote the same outputs at once would each vouch for a mixture.
    const claim = { purpose: `the task ${name}`, locks: [`task ${workspace.root} ${name}`] };
    return this.holding(machineStore, claim, () => this.run());
  }

  recheck(): Promise<undefined> {
    return Promise.resolve(undefined);
  }

  repeatFixer(): Promise<undefined> {
    return Promise.resolve(undefined);
  }

  /** A task with no outputs has worked on what it needs, and a fixer may make that anew. */
  invalidate(): void {
    if (!this.node.outputs) this.lastSuccess?.forget();
  }

  private async run(): Promise<Conclusion> {
    const { node, context, lastSuccess, log, signal } = this;
    const freshness = context.rules.force ? undefined : lastSuccess?.compare();
    if (freshness?.isFresh) {
      this.provide(freshness.provided);
      return { status: 'passed', message: 'up to date', details: { cached: true } };
    }
    this.progress('running');
    const timeoutMs = node.timeoutMs ?? defaultLimits.fixMs;
    const recordSuccess = lastSuccess?.begin();
    const how = { log, signal, timeoutMs, leftovers: 'end', variables: {} } as const;
    const ran = await runAction(node.run, how, context);
    warnOfNotFound(ran, `The task ${node.name}`, context.workspace);
    if (ran.kind !== 'holds') return { status: 'failed', message: ran.message, changedBy: 'task' };
    recordSuccess?.(ran.provided);
    this.provide(ran.provided);
    const message = freshness && !freshness.isFirstRun ? freshness.why : ran.message;
    return { status: 'passed', message, changedBy: 'task' };
  }
}
