import { cannotTell, type Answer } from '../../model/answer.js';
import type { Assurance } from '../../model/definitions.js';
import { Failure, messageOf } from '../../model/failure.js';
import { copyName } from '../../model/words.js';
import { endMarked, groupsWithMark } from '../../system/cleanup/marks.js';
import { listeningPortsOf } from '../../system/listening-ports.js';
import { Log } from '../../system/logs/log.js';
import type { Child } from '../../system/process/child.js';
import type { NodeContext } from '../context.js';
import { Freshness } from './freshness.js';
import { candidatesFor } from './identify.js';
import { judgeRecorded, judgeStranger } from './judge.js';
import { launch, processesOf } from './launch.js';
import { newRecord } from './new-record.js';
import {
  hasLeftDaemon,
  hasProcesses,
  isLive,
  isSameService,
  isServiceOf,
  ServiceRecords,
  type ServiceName,
  type ServiceRecord,
} from './records.js';
import { recordedRoutes, routingVariables, trueTarget } from './routes.js';
import { describeStop, stopService, type StoppedService } from './stop.js';
import { isRemote, localPortsOf, targetOf, type Target } from './target.js';

/** A service whose command has been started, and whose check does not hold yet. */
export interface Launched {
  child: Child;
  log: Log;
  /** Records it as ready, and lets it outlive assure. */
  keep(): Promise<void>;
  /** Ends it, unless it was kept. */
  discard(): Promise<void>;
}

/** What one assurance's fixer leaves running, and its record. */
export class Service {
  /** The service that this run's check reaches, if assure started it. */
  reached?: ServiceRecord;
  readonly freshness: Freshness;
  private readonly records: ServiceRecords;

  constructor(
    private readonly assurance: Assurance,
    private readonly context: NodeContext,
  ) {
    this.records = new ServiceRecords(context.workspace.root, context.environment.variables);
    this.freshness = new Freshness(assurance, context);
  }

  get name(): ServiceName {
    const { environmentName, worker } = this.context;
    return { name: this.assurance.name, environment: environmentName, worker };
  }

  get target(): Target {
    const { assurance, context } = this;
    const asked = targetOf(assurance, context.workspace, context.environment.variables);
    return trueTarget(asked, assurance, context);
  }

  /** Turns a check that holds into the assurance's answer. It is `unmet` if a restart would mend it. */
  judge(held: Answer): Answer {
    const { assurance, freshness } = this;
    const record = (this.reached = this.likeliest());
    if (!record) return judgeStranger(held, assurance, this.target, freshness);
    if (this.isSibling(record)) {
      return cannotTell(
        `the copy of worker ${record.worker ?? 0} answers its check\nGive this assurance "ports", so that each copy has an address of its own.`,
      );
    }
    return judgeRecorded(held, record, freshness, {
      name: assurance.name,
      root: this.records.root,
    });
  }

  /** Whether the service that answered is still the one that runs. */
  get isUnchanged(): boolean {
    return this.likeliest()?.startedAt === this.reached?.startedAt;
  }

  /** This checkout's services that must stop before a new one starts. */
  inTheWay(): ServiceRecord[] {
    const reached = this.candidates().filter((record) => !this.isSibling(record));
    const isInTheWay = (record: ServiceRecord): boolean =>
      isServiceOf(record, this.name)
        ? isLive(record) || hasLeftDaemon(record) || record.startedAt === this.reached?.startedAt
        : reached.some((candidate) => isSameService(candidate, record));
    return this.records.own().filter(isInTheWay);
  }

  stop(record: ServiceRecord): Promise<StoppedService> {
    const { workspace, environment } = this.context;
    const env = { ...environment.variables, ...environment.routingVariables };
    return stopService(record, { root: workspace.root, workspace, env });
  }

  async launch(command: string, signal: AbortSignal): Promise<Launched> {
    const { workspace, environment, sandbox } = this.context;
    const starting = this.freshness.begin(this.name);
    // After the fingerprint, so that the service never runs older files than that says.
    await sandbox?.refresh();
    const log = new Log(workspace, this.logName);
    // Emptied now, or the last service's lines would pass for this one's.
    log.share();
    const given = {
      ...environment.variables,
      ...starting.variables,
      ...routingVariables(this.assurance, this.context),
    };
    const env = sandbox?.variablesFrom(given) ?? given;
    const child = await launch(command, { cwd: (sandbox ?? workspace).root, env, log, signal });
    const group = child.pid ?? 0;
    const record = {
      ...newRecord(this.assurance, this.context, { ...this.name, target: this.target }),
      ...recordedRoutes(this.assurance, this.context),
      group,
      processes: child.pid === undefined ? [] : processesOf(group),
      mark: child.mark,
      log: log.shownPath,
    };
    let kept = false;
    const discard = async (): Promise<void> => {
      if (kept) return;
      // A command that returned may have left something that only its stop command can end.
      const stopped = record.stop && (await this.stop({ ...record, detached: true }));
      await child.end({ kind: 'aborted' });
      await endMarked([child.mark], 0);
      if (stopped?.status !== 'failed') return this.records.remove(record);
      // Its record stays, for `assure stop` to try again.
      this.save({ ...record, failed: true });
      workspace.emit({ type: 'notice', level: 'warning', text: describeStop(stopped) });
    };
    const save = async (saved: ServiceRecord): Promise<void> => {
      try {
        this.save(saved);
      } catch (error) {
        await discard();
        throw error;
      }
    };
    await save(record);
    const keep = async (): Promise<void> => {
      const detached = !child.running || undefined;
      this.reached = { ...record, processes: processesOf(group), detached, ...starting.finish() };
      await save(this.reached);
      kept = true;
      this.context.onServiceStart?.(record);
      if (!detached) await child.release();
    };
    return { child, log, keep, discard };
  }

  /** For a `fix.run` with a `fix.stop`. Called before it runs, since even one that fails may start something. */
  recordFixer(): ServiceRecord {
    const record = {
      ...newRecord(this.assurance, this.context, { ...this.name, target: this.target }),
      ...(this.context.environment.localhost?.replacesAny &&
        recordedRoutes(this.assurance, this.context)),
      detached: true,
    };
    this.save((this.reached = record));
    this.context.onServiceStart?.(record);
    return record;
  }

  /** What a fixer that returns has left, which may have outlived a restart of the machine. */
  get fixerRecord(): ServiceRecord | undefined {
    return this.records.own().find((record) => record.detached && isServiceOf(record, this.name));
  }

  /** Its record, while its processes live. */
  get running(): ServiceRecord | undefined {
    return this.records.own().find((one) => isServiceOf(one, this.name) && hasProcesses(one));
  }

  /** Its record, if its start command has returned since an earlier run, and left its server with no stop command. */
  get returned(): ServiceRecord | undefined {
    const record = this.records.own().find((one) => isServiceOf(one, this.name));
    if (!record?.target || record.stop || !hasLeftDaemon(record)) return undefined;
    const used = listeningPortsOf(groupsWithMark(record.mark ?? ''));
    return localPortsOf(record.target).some((port) => used.includes(port)) ? record : undefined;
  }

  save(record: ServiceRecord): void {
    try {
      this.records.write(record);
    } catch (error) {
      const message = `The service "${record.name}" cannot be recorded, so \`assure stop\` would not find it: ${messageOf(error)}`;
      throw new Failure('system', message);
    }
  }

  private likeliest(): ServiceRecord | undefined {
    return this.candidates()[0] ?? (isRemote(this.target) ? undefined : this.fixerRecord);
  }

  private candidates(): ServiceRecord[] {
    const { name, target } = this;
    const isDefined = (other: string): boolean => this.context.graph.get(other) !== undefined;
    return candidatesFor({ ...name, target, isDefined }, this.records);
  }

  /** Another worker's copy of it. */
  private isSibling({ root, name, worker = 0 }: ServiceRecord): boolean {
    const { worker: own } = this.context;
    return (
      own !== undefined &&
      own !== worker &&
      name === this.assurance.name &&
      root === this.records.root
    );
  }

  /** The same service for another environment may be writing to the usual one. */
  private get logName(): string {
    const name = copyName(this.assurance.name, this.context.worker).replace('#', '.');
    const isTaken = this.records
      .own()
      .some(
        (record) =>
          isServiceOf(record, { ...this.name, environment: record.environment }) &&
          hasProcesses(record) &&
          !record.log?.includes('%40'),
      );
    return `${name}${isTaken ? `@${this.context.environmentName ?? ''}` : ''}.service`;
  }
}
