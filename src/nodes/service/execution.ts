import type { Conclusion, GateTurn, UsageLock } from '../../gate/execution.js';
import { cannotTell, type Answer } from '../../model/answer.js';
import type { Action, Assurance, Variables } from '../../model/definitions.js';
import type { AssuranceStatus } from '../../model/results.js';
import { holds } from '../../model/verdict.js';
import { AssuranceExecution } from '../assurance/execution.js';
import type { NodeContext } from '../context.js';
import { conclusionOf, type Assessment, type FixConclusion } from '../life-cycle.js';
import { whyNotOwnAddress, whyShared } from './address.js';
import { LiveService } from './live-service.js';
import { probeLog } from './log-probe.js';
import { usageLockOfService } from './records.js';
import { replaceService } from './replace.js';
import { findHosts } from './routes.js';
import { Service } from './service.js';
import { describeReturned, startService } from './start.js';
import type { Target } from './target.js';

/** How long after a save a server that does not answer may still be reloading itself. */
const reloadMs = 10_000;

/** An assurance whose fixer leaves something running: it has `fix.start`, or `fix.stop`. */
export class ServiceExecution extends AssuranceExecution {
  private readonly service: Service;
  /** What the checks of this run's other copies ask. The first copy has the list for all. */
  private readonly targets: Map<ServiceExecution, Target>;
  private observerVariables?: Variables;
  private liveService?: LiveService;
  private establishedAtMs = Infinity;

  constructor(node: Assurance, context: NodeContext) {
    super(node, context);
    this.service = new Service(node, context);
    this.targets =
      context.first instanceof ServiceExecution
        ? context.first.targets
        : new Map<ServiceExecution, Target>();
    this.probes.log = (probe) => probeLog(probe, context);
    // Its record has its fingerprint.
    this.lastSuccess = undefined;
  }

  override get usageLocks(): UsageLock[] {
    const { reached } = this.service;
    const own = reached && { store: this.context.machineStore, name: usageLockOfService(reached) };
    return [super.usageLocks, own ?? []].flat();
  }

  override async establish(turn: GateTurn): Promise<Conclusion<AssuranceStatus>> {
    const { node, context, targets } = this;
    const { target } = this.service;
    targets.delete(this);
    // Copies that a fixer makes and drops may well live on one server.
    const others = this.isStarted ? [...targets.values()] : [];
    const wrong =
      whyNotOwnAddress(node, target, context) ?? whyShared(node, target, others, context);
    if (wrong) return conclusionOf(cannotTell(wrong));
    targets.set(this, target);
    const returned = context.rules.whyNoFix(node.name) ? undefined : this.service.returned;
    if (returned && node.fix?.kind === 'start') {
      await this.service.stop(returned);
      return conclusionOf(cannotTell(describeReturned(node.fix.command)));
    }
    const conclusion = await super.establish(turn);
    this.establishedAtMs = Date.now();
    if (holds(conclusion)) await findHosts(node, context);
    return conclusion;
  }

  /** Undefined unless this checkout started the service that its check reached. */
  get live(): LiveService | undefined {
    const { node, service, context } = this;
    const isOwn = service.reached?.log && service.reached.root === context.workspace.root;
    if (!isOwn || node.fix?.kind !== 'start') return undefined;
    return (this.liveService ??= new LiveService(service, this, node.fix.command));
  }

  /** A build that it does not need may have run after it. */
  isOutdated(): boolean {
    const { reached, freshness } = this.service;
    if (!reached || !this.canBeStale) return false;
    const { changes } = freshness.stalenessOf(reached);
    // The disk's clock may lag by a tick.
    const sinceMs = this.establishedAtMs - 20;
    return changes.some(
      ({ kind, name }) => kind !== 'file' || freshness.changedAt(name) >= sinceMs,
    );
  }

  async confirm(): Promise<Answer | undefined> {
    if (!this.canBeStale || this.service.isUnchanged) return undefined;
    this.mayFix = false;
    const answer = await this.assess(await this.check());
    const message = `${answer.message}\nIt held until another run stopped or restarted its service.`;
    return { ...answer, message };
  }

  close(): void {
    const { reached, freshness } = this.service;
    if (!reached?.observed) return;
    freshness.noteContents(reached);
    this.context.runTimes.recordThisRun();
  }

  /** A server that reloads itself is down for a moment after each save. */
  protected override async assess(answer: Answer): Promise<Assessment> {
    const { freshness, running } = answer.kind === 'unmet' && this.canBeStale ? this.service : {};
    if (!freshness || !running?.fingerprint) return super.assess(answer);
    const staleness = freshness.stalenessOf(running);
    const stale = staleness.changes.length > 0 ? freshness.describe(staleness) : undefined;
    if (stale) return { ...answer, stale };
    const leftMs = freshness.lastSaveMs(running) + reloadMs - Date.now();
    return super.assess(leftMs > 0 ? await this.poll(Math.min(leftMs, reloadMs)) : answer);
  }

  protected override async assessHeld(held: Answer): Promise<Assessment> {
    const finished = this.isStarted ? held : await super.assessHeld(held);
    if (!this.canBeStale) this.service.reached = this.service.fixerRecord;
    if (!this.canBeStale || finished.kind !== 'holds') return finished;
    const judged = this.service.judge(held);
    return judged.kind === 'unmet' ? { ...judged, stale: judged.message } : judged;
  }

  protected override async fix(last: Assessment): Promise<FixConclusion> {
    const { service, node } = this;
    const { fix } = node;
    const unusable = fix && this.context.environment.whyUnusableFor(fix);
    if (unusable) return conclusionOf(cannotTell(unusable));
    if (!this.canBeStale) return this.runReturningFixer(last);
    return replaceService(service, this, last.stale, (restarts) =>
      fix?.kind === 'start'
        ? startService(
            fix.command,
            service,
            this,
            restarts ? (last.stale ?? 'its check failed') : undefined,
          )
        : this.runReturningFixer(last),
    );
  }

  protected override runFixer(fix: Action): Promise<Answer> {
    return super.runFixer(fix, this.observerVariables);
  }

  private async runReturningFixer(last: Assessment): Promise<FixConclusion> {
    const { service } = this;
    const starting = this.canBeStale ? service.freshness.begin(service.name) : undefined;
    const record = service.recordFixer();
    this.observerVariables = starting?.variables;
    const conclusion = await super.fix(last);
    const outcome = conclusion.status === 'fixed' ? starting?.finish() : { failed: true };
    service.save((service.reached = { ...record, ...outcome }));
    return conclusion;
  }

  private get isStarted(): boolean {
    return this.node.fix?.kind === 'start';
  }

  /** A stop command may destroy data, so a `fix.run` with no inputs is never restarted. */
  private get canBeStale(): boolean {
    return (
      !this.context.rules.checksOnly && (this.isStarted || !this.service.freshness.inputs.isEmpty)
    );
  }
}
