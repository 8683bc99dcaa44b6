import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { yes, type Answer } from '../../../model/answer.js';
import type { Database, Variables } from '../../../model/definitions.js';
import { storeFolder } from '../../../store/files/folder.js';
import { digest } from '../../../system/files/digest.js';
import { surveyOrdersIn } from '../../../system/routing/survey.js';
import type { BaseExecution } from '../../base-execution.js';
import type { NodeContext } from '../../context.js';
import { madeFromTemplate } from '../copy.js';
import type {
  DatabaseEngine,
  PrivateServer,
  ReplacedDatabase,
  ServerProgram,
  ServerVerbs,
} from '../engines/engine.js';
import { formatUrl } from '../engines/url.js';
import { Migration } from '../migration.js';
import { partsOf, variablesFor } from '../replaced.js';
import type { Account } from './account.js';
import { isDataWhole, listData } from './data-files.js';
import {
  type DataFolders,
  knownProcess,
  markUsed,
  removeDataFolder,
  writeNote,
  type DataFolder,
  type TemplateNote,
  type WorkNote,
} from './folders.js';
import {
  freePort,
  isOutOfSpace,
  makePrivateFolder,
  readLog,
  ServerFailure,
  ServerProcess,
  toolsFor,
  type ServerLaunch,
} from './process.js';
import { routeTo } from './route.js';
import { isOfThisBoot, sweepFolders } from './sweep.js';

/** macOS takes no longer path for a socket. */
const longestSocketPath = 103;
const portTries = 3;

/** What is settled about an entry's servers before any starts. */
export interface ServerPlan {
  engine: DatabaseEngine;
  replaced: ReplacedDatabase;
  folders: DataFolders;
  program: ServerProgram;
  verbs: ServerVerbs;
  account?: Account;
}

/** A template, or why there is none. */
interface TemplateOutcome {
  template?: DataFolder<TemplateNote>;
  answer: Answer;
}

/** Starts an entry's servers, and keeps its templates. */
export class PrivateSource {
  readonly migration: Migration;
  private readonly store: string;
  private readonly identity: string;
  private obtained?: Promise<TemplateOutcome>;
  private swept?: Promise<void>;

  constructor(
    private readonly node: Database,
    private readonly context: NodeContext,
    readonly plan: ServerPlan,
  ) {
    const { replaced, program } = plan;
    const { user, password, database, options } = replaced;
    this.store = storeFolder(context.workspace.root, context.environment.variables);
    this.identity = digest(JSON.stringify([this.store, context.project, node.name]));
    const settings = [program.path, program.version, user, password, database, options];
    this.migration = new Migration(node, context, { identity: this.identity, settings });
  }

  /** Once for each run. */
  sweep(): Promise<void> {
    return (this.swept ??= sweepFolders(this.plan.folders));
  }

  /** The latest with this run's fingerprint. */
  latestTemplate(): DataFolder<TemplateNote> | undefined {
    return this.plan.folders
      .list()
      .filter((one): one is DataFolder<TemplateNote> => one.note?.kind === 'template')
      .filter(({ note }) => note.fingerprint === this.migration.fingerprint && isOfThisBoot(note))
      .sort((a, b) => b.note.madeAt - a.note.madeAt)[0];
  }

  /** Finds it, or migrates. Only the copy that asks first is told that it migrated. */
  async template(execution: BaseExecution<Database>, timeoutMs: number): Promise<TemplateOutcome> {
    if (!this.obtained) return (this.obtained = this.obtain(execution, timeoutMs));
    const { template, answer } = await this.obtained;
    return { template, answer: template ? yes(madeFromTemplate) : answer };
  }

  serverIn(
    folder: string,
    { port, password }: Pick<PrivateServer, 'port' | 'password'>,
    isTemplate: boolean = false,
  ): PrivateServer {
    const { program, replaced, engine } = this.plan;
    const run = join(folder, 'run');
    const socket = join(run, engine.socketName(port));
    if (Buffer.byteLength(socket) > longestSocketPath)
      throw new Error(
        `the path of its socket, ${socket}, is too long. Set ASSURE_DATABASES_DIR to a shorter one.`,
      );
    const paths = { data: join(folder, 'data'), run, socket, log: join(folder, 'server.log') };
    return {
      program,
      replaced,
      args: this.node.private?.args ?? [],
      ...paths,
      port,
      password,
      isTemplate,
    };
  }

  /** By `cp`, which takes a third of the time that Node does, and runs as the user who must own the files. */
  copyData(
    template: DataFolder,
    server: PrivateServer,
    execution: BaseExecution<Database>,
  ): Promise<void> {
    const tools = toolsFor(server, this.launchFor(execution));
    return tools.run('cp', ['-R', `${template.path}/data/.`, server.data]);
  }

  /** Starts a server on the data in its folder, and waits until clients can use it. */
  async start(
    folder: DataFolder<WorkNote>,
    first: PrivateServer,
    execution: BaseExecution<Database>,
  ): Promise<{ server: PrivateServer; running: ServerProcess }> {
    const launch = this.launchFor(execution);
    for (let server = first, tries = 1; ; tries++) {
      const args = launch.verbs.argumentsOf(server, toolsFor(server, launch));
      const running = await ServerProcess.start(server.program.path, args, server, launch);
      try {
        folder.note.processes[1] = knownProcess(running.pid);
        writeNote(folder.path, folder.note);
        await running.ready();
        return { server, running };
      } catch (error) {
        await running.discard();
        // Anything may take a free port before the server does.
        const isTaken =
          error instanceof ServerFailure && /address (already )?in use/i.test(error.output);
        if (!isTaken || tries === portTries) throw error;
        server = this.serverIn(
          folder.path,
          { ...server, port: await freePort() },
          server.isTemplate,
        );
      }
    }
  }

  /** What the entry provides for this server. */
  variablesOf({ replaced, port, password }: PrivateServer): Variables {
    const parts = partsOf(this.node, this.plan.engine);
    const own = { ...replaced, host: '127.0.0.1', port, password };
    // A client that is not told the made-up password gets in only by the replaced address.
    const isTold = password === replaced.password || Object.values(parts).includes('password');
    const address = isTold ? own : replaced;
    return variablesFor(parts, {
      ...own,
      url: formatUrl(own),
      host: address.host,
      port: String(address.port),
    });
  }

  private async obtain(
    execution: BaseExecution<Database>,
    timeoutMs: number,
  ): Promise<TemplateOutcome> {
    const find = async (): Promise<TemplateOutcome | undefined> => {
      const template = this.context.rules.force ? undefined : this.latestTemplate();
      if (!template) return undefined;
      markUsed(template);
      if (isDataWhole(template.path)) return { template, answer: yes(madeFromTemplate) };
      await removeDataFolder(template.path);
      return undefined;
    };
    const findOrBuild = async (): Promise<TemplateOutcome> =>
      (await find()) ?? this.build(execution, timeoutMs);
    return (await find()) ?? this.migration.inTurn(execution, findOrBuild);
  }

  private async build(
    execution: BaseExecution<Database>,
    timeoutMs: number,
  ): Promise<TemplateOutcome> {
    const { engine, replaced, folders, verbs, account } = this.plan;
    const { migration, store, identity } = this;
    const folder = folders.make(this.context.workspace.root);
    let template: DataFolder<TemplateNote> | undefined;
    try {
      const password =
        replaced.password || (engine.reachesFiles ? randomBytes(16).toString('hex') : '');
      this.context.environment.noteSecret('password', password);
      const empty = this.serverIn(folder.path, { port: await freePort(), password }, true);
      for (const path of [empty.run, empty.data]) makePrivateFolder(path, account);
      await verbs.initialise(empty, toolsFor(empty, this.launchFor(execution)));
      const answer = await this.migrate(
        await this.start(folder, empty, execution),
        execution,
        timeoutMs,
      );
      if (answer.kind !== 'holds') return { answer };
      const [bytes, madeAt] = [listData(folder.path, verbs.disposable), Date.now()];
      const facts = { store, identity, fingerprint: migration.fingerprint, bytes, password };
      const note: TemplateNote = { version: 1, kind: 'template', ...facts, madeAt, usedAt: madeAt };
      writeNote(folder.path, note);
      template = { path: folder.path, note };
      // There is one more template now, so an old one may have to go.
      this.swept = undefined;
      return { template, answer };
    } finally {
      if (!template) await removeDataFolder(folder.path);
    }
  }

  /** Runs `migrate` against the template's server, and ends that. */
  private async migrate(
    { server, running }: { server: PrivateServer; running: ServerProcess },
    execution: BaseExecution<Database>,
    timeoutMs: number,
  ): Promise<Answer> {
    const { engine, verbs, replaced, program } = this.plan;
    const { localhost } = execution.context.environment;
    const isConfined = surveyOrdersIn(process.env)?.guessed?.includes(execution.node.name);
    try {
      const wasUsed = await verbs.watch(server, execution.signal);
      const target = {
        provided: this.variablesOf(server),
        variables: {
          ...engine.clientVariables(server),
          ...localhost?.variables({ own: [[replaced, routeTo(server, engine)]], isConfined }),
        },
        unset: engine.overridingVariables,
        wasUsed: () => (running.requireRunning('during the migration'), wasUsed()),
        remedy: `Only ${replaced.host}:${replaced.port} leads to the template: make "replaces" the URL that it uses.`,
        advise: () => verbs.advise?.(readLog(server), program),
      };
      const answer = await this.migration.run(execution, target, timeoutMs);
      running.requireRunning('during the migration');
      if (answer.kind === 'holds') await running.finish();
      else if (isOutOfSpace(readLog(server)))
        throw new ServerFailure(answer.message, readLog(server));
      return answer;
    } finally {
      await running.discard();
    }
  }

  private launchFor(execution: BaseExecution<Database>): ServerLaunch {
    const { verbs, account } = this.plan;
    const env = this.context.environment.variables;
    return { verbs, account, env, signal: execution.signal, warn: (text) => execution.warn(text) };
  }
}
