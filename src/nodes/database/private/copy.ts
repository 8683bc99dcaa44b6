import { statSync, truncateSync } from 'node:fs';
import { basename } from 'node:path';
import type { UsageLock } from '../../../gate/execution.js';
import { no, yes, type Answer } from '../../../model/answer.js';
import type { Database, Variables } from '../../../model/definitions.js';
import { messageOf } from '../../../model/failure.js';
import { signalGroup } from '../../../system/cleanup/process-tree.js';
import { portablePath } from '../../../system/files/io.js';
import { addressOf } from '../../../system/routing/addresses.js';
import type { BaseExecution } from '../../base-execution.js';
import {
  hasProcesses,
  isServiceOf,
  ServiceRecords,
  usageLockOfService,
  type ServiceName,
  type ServiceRecord,
} from '../../service/records.js';
import { describeStop, stopService } from '../../service/stop.js';
import { noCopy, type DatabaseCopy } from '../copy.js';
import type { PrivateServer } from '../engines/engine.js';
import { formatUrl } from '../engines/url.js';
import type { DataAccess } from '../undo/access.js';
import {
  readNote,
  removeDataFolder,
  writeNote,
  type DataFolder,
  type TemplateNote,
  type WorkNote,
} from './folders.js';
import {
  freePort,
  isFull,
  isOutOfSpace,
  makePrivateFolder,
  readLog,
  ServerFailure,
} from './process.js';
import { routeTo } from './route.js';
import type { PrivateSource } from './source.js';

/** A server that is silent for this long has hung. */
const answerWithinMs = 15_000;
const stopWithinMs = 20_000;
const longestLog = 8 * 2 ** 20;

/** One worker's server. It is recorded as a service, and so stays warm, and is listed and stopped like one. */
export class PrivateCopy implements DatabaseCopy {
  /** Set once it is found or made, and from then on it is this run's. */
  current?: { server: PrivateServer; record: ServiceRecord };
  templateId = '';
  private readonly records: ServiceRecords;
  private readonly name: ServiceName;

  constructor(
    readonly source: PrivateSource,
    private readonly execution: BaseExecution<Database>,
  ) {
    const { workspace, environment, environmentName, worker } = execution.context;
    this.records = new ServiceRecords(workspace.root, environment.variables);
    this.name = { name: execution.node.name, environment: environmentName, worker };
  }

  get variables(): Variables {
    return this.current ? this.source.variablesOf(this.current.server) : {};
  }

  get id(): string {
    return this.current?.record.folder ?? '';
  }

  get shownAddress(): string | undefined {
    const { server } = this.current ?? {};
    if (!server) return undefined;
    const { replaced, port, password, socket } = server;
    if (password !== replaced.password) return `the socket ${socket}`;
    return formatUrl({ ...replaced, host: '127.0.0.1', port, password: '' });
  }

  get usageLocks(): UsageLock[] {
    const { machineStore: store } = this.execution.context;
    return this.current ? [{ store, name: usageLockOfService(this.current.record) }] : [];
  }

  openData(): DataAccess {
    const server = (): PrivateServer => this.current?.server as PrivateServer;
    return this.source.plan.verbs.dataOf(server, this.execution.context.workspace.signal);
  }

  async find({ mayFix }: { mayFix: boolean }): Promise<Answer> {
    const { source, execution } = this;
    const found = this.current ?? this.earlier();
    if (!found) return no(noCopy);
    const { server, record } = found;
    const signal = AbortSignal.any([execution.signal, AbortSignal.timeout(answerWithinMs)]);
    try {
      await source.plan.verbs.ping(server, signal);
    } catch (error) {
      execution.signal.throwIfAborted();
      const how = hasProcesses(record) ? `does not answer: ${messageOf(error)}` : 'has ended';
      return no(
        this.explain(
          new ServerFailure(`its ${server.program.title} server ${how}`, readLog(server)),
        ),
      );
    }
    this.current = found;
    execution.context.environment.noteSecret('password', server.password);
    execution.context.environment.localhost?.lead(
      server.replaced,
      routeTo(server, source.plan.engine),
    );
    if (!mayFix) return yes();
    if ((statSync(server.log, { throwIfNoEntry: false })?.size ?? 0) > longestLog)
      truncateSync(server.log);
    await source.sweep();
    return yes();
  }

  async make(timeoutMs: number): Promise<Answer> {
    const { source, execution } = this;
    const earlier = this.record();
    const port = this.current?.server.port ?? (earlier && workNoteOf(earlier)?.ready?.port);
    const hadEnded = earlier && !hasProcesses(earlier);
    // First, since on a full disk these make the room.
    if (earlier) await this.discard(earlier);
    this.current = undefined;
    await source.sweep();
    const { template, answer } = await source.template(execution, timeoutMs);
    if (!template) return answer;
    this.templateId = `${template.path} ${template.note.madeAt}`;
    await this.start(template, port);
    return hadEnded ? yes(`${answer.message}: its server had ended`) : answer;
  }

  explain(error: unknown): string {
    const output = error instanceof ServerFailure ? error.output : '';
    if (output) {
      const channel = this.execution.log.channel();
      channel.write(Buffer.from(output.slice(-16_384)));
      channel.end();
    }
    return [messageOf(error), this.adviceOn(`${messageOf(error)}\n${output}`) ?? []]
      .flat()
      .join('\n');
  }

  get advice(): string | undefined {
    return this.current && this.adviceOn(readLog(this.current.server));
  }

  private adviceOn(output: string): string | undefined {
    const { folders, verbs, program } = this.source.plan;
    if (!isOutOfSpace(output.slice(-16_384)) && !isFull(folders.path))
      return verbs.advise?.(output, program);
    return `The disk of ${folders.path} is full. Make room there, use fewer shards, or set ASSURE_DATABASES_DIR to a folder on another disk.`;
  }

  private record(): ServiceRecord | undefined {
    return this.records.own().find((record) => isServiceOf(record, this.name));
  }

  /** The server that an earlier run left, if it was copied from the template that this run would use. */
  private earlier(): PrivateCopy['current'] {
    const { source } = this;
    const record = this.record();
    const { ready, template } = (record && workNoteOf(record)) ?? {};
    if (!record?.folder || ready?.fingerprint !== source.migration.fingerprint) return undefined;
    const latest = source.latestTemplate();
    if (latest && basename(latest.path) !== template) return undefined;
    return { record, server: source.serverIn(record.folder, ready) };
  }

  private discard(record: ServiceRecord): Promise<void> {
    const { execution, source } = this;
    const { workspace, environment, machineStore } = execution.context;
    const claim = {
      purpose: `the restart of ${execution.label}`,
      locks: [usageLockOfService(record)],
    };
    const stop = async (): Promise<void> => {
      const isSameMake = workNoteOf(record)?.ready?.make === source.plan.program.make;
      if (isSameMake && hasProcesses(record))
        signalGroup(record.group, source.plan.verbs.signals.discard);
      const stopped = await stopService(record, {
        root: workspace.root,
        workspace,
        env: environment.variables,
      });
      if (stopped.status === 'failed') throw new Error(describeStop(stopped));
    };
    // This run's own suites share the lock, and would keep it waiting.
    return this.current ? stop() : execution.holding(machineStore, claim, stop);
  }

  private async start(template: DataFolder<TemplateNote>, wantedPort?: number): Promise<void> {
    const { source, execution } = this;
    const { folders, account, program } = source.plan;
    const { root } = execution.context.workspace;
    const { password, fingerprint } = template.note;
    const folder = folders.make(root, basename(template.path));
    try {
      const empty = source.serverIn(folder.path, { port: 0, password });
      for (const path of [empty.run, empty.data]) makePrivateFolder(path, account);
      await source.copyData(template, empty, execution);
      const { server, running } = await source.start(
        folder,
        source.serverIn(folder.path, { port: await freePort(wantedPort), password }),
        execution,
      );
      const { replaced, port } = server;
      const record: ServiceRecord = {
        version: 2,
        ...this.name,
        root,
        group: running.pid,
        processes: folder.note.processes.slice(1),
        startedAt: new Date().toISOString(),
        routes: {
          [addressOf(replaced.host, replaced.port)]:
            password === replaced.password ? `127.0.0.1:${port}` : server.socket,
        },
        log: portablePath(root, server.log),
        graceMs: stopWithinMs,
        folder: folder.path,
      };
      try {
        const ready = {
          make: program.make,
          fingerprint,
          sources: source.migration.sources,
          port,
          password,
        };
        writeNote(folder.path, { ...folder.note, ready });
        this.records.write(record);
      } catch (error) {
        await running.discard();
        throw error;
      }
      execution.context.onServiceStart?.(record);
      running.release();
      this.current = { server, record };
    } finally {
      if (!this.current) await removeDataFolder(folder.path);
    }
  }
}

export function workNoteOf({ folder }: ServiceRecord): WorkNote | undefined {
  const note = folder === undefined ? undefined : readNote(folder);
  return note?.version === 1 && note.kind === 'work' ? note : undefined;
}
