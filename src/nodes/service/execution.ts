import type { UsageLock } from '../../gate/execution.js';
import type { Answer } from '../../model/answer.js';
import type { Assurance } from '../../model/definitions.js';
import { AssuranceExecution } from '../assurance/execution.js';
import type { NodeContext } from '../context.js';
import type { Assessment, FixConclusion } from '../life-cycle.js';
import { probeLog } from './log-probe.js';
import { usageLockOfService } from './records.js';
import { Service } from './service.js';
import { startService } from './start.js';

/** An assurance whose fixer leaves something running: it has `fix.start`, or `fix.stop`. */
export class ServiceExecution extends AssuranceExecution {
  private readonly service: Service;

  constructor(node: Assurance, context: NodeContext) {
    super(node, context);
    this.service = new Service(node, context);
    this.probes.log = (probe) => probeLog(probe, context);
  }

  override get usageLocks(): UsageLock[] {
    const { reached } = this.service;
    const own = reached && { store: this.context.machineStore, name: usageLockOfService(reached) };
    return [super.usageLocks, own ?? []].flat();
  }

  async confirm(): Promise<Answer | undefined> {
    if (this.service.isUnchanged) return undefined;
    this.mayFix = false;
    const answer = await this.assess(await this.check());
    const message = `${answer.message}\nIt held until another run stopped or restarted its service.`;
    return { ...answer, message };
  }

  close(): void {
    const learning = this.context.learnsWrites();
    if (learning) this.service.observeWrites(learning.testsRan);
  }

  protected override async assessHeld(held: Answer): Promise<Assessment> {
    if (this.node.fix?.kind !== 'start') {
      this.service.findFixerRecord();
      return super.assessHeld(held);
    }
    if (this.context.rules.checksOnly) return held;
    const judged = this.service.judge(held);
    return judged.kind === 'unmet' ? { ...judged, stale: judged.message } : judged;
  }

  protected override fix(last: Assessment): Promise<FixConclusion> {
    const { fix } = this.node;
    if (fix?.kind === 'start') return startService(fix.command, this.service, this, last.stale);
    this.service.recordFixer();
    return super.fix(last);
  }
}
