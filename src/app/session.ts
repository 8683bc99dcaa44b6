import { setMaxListeners } from 'node:events';
import { resolve } from 'node:path';
import { Environment } from '../variables/environment.js';
import type { Gate } from '../gate/gate.js';
import { expandMember } from '../variables/members.js';
import type { Settings, Suite } from '../model/definitions.js';
import type { AssuranceResult, NodeResult, RunResult, TaskResult } from '../model/results.js';
import type { Emit } from '../model/events.js';
import { loadProject, type Project } from '../project/load.js';
import { loadSettings } from '../project/settings.js';
import type { SuiteRequest } from '../suite/runner.js';
import { Masker } from '../system/logs/masker.js';
import { StateFolder } from '../system/files/state-folder.js';
import type { Workspace } from '../system/workspace.js';
import { maskedEvent } from '../system/logs/masking.js';
import { Drivers, noRequest } from './drivers.js';
import type { RunOptions } from './options.js';
import { suiteEnvironment } from './suite-environment.js';

export function environmentOf({ env }: RunOptions): string | undefined {
  return env ?? (process.env.ASSURE_ENV || undefined);
}

export function settingsFor(options: RunOptions): Promise<Settings> {
  const { cwd = '.', config, signal } = options;
  return loadSettings({
    cwd: resolve(cwd),
    configFile: config,
    environment: environmentOf(options),
    signal,
  });
}

/** What one run has open: the project's settings, its variables, and all that must be closed after. */
export class Session {
  readonly workspace: Workspace;
  readonly environment: Environment;
  readonly drivers: Drivers;
  readonly warnings = new Set<string>();
  gate?: Gate;
  private readonly ending = new AbortController();
  private readonly teardown: (() => unknown)[] = [];

  constructor(
    readonly settings: Settings,
    readonly options: RunOptions,
    listener: Emit,
  ) {
    const masker = new Masker(settings.secrets, [settings.root, settings.project]);
    const emit: Emit = (event) => {
      const isWarning = event.type === 'notice' && event.level === 'warning';
      if (isWarning && this.warnings.has(event.text)) return;
      if (isWarning) this.warnings.add(event.text);
      listener(maskedEvent(event, masker));
    };
    const { root } = settings;
    setMaxListeners(0, this.ending.signal);
    this.workspace = {
      root,
      strict: settings.strict,
      state: new StateFolder(root),
      masker,
      emit,
      signal: this.ending.signal,
    };
    this.environment = new Environment(settings, process.env, masker, (text) =>
      this.tell('warning', text),
    );
    this.drivers = new Drivers(
      {
        workspace: this.workspace,
        gateChangedThings: () =>
          (this.gate?.changes ?? 0) > 0 || Object.keys(this.environment.provided).length > 0,
        assureFolder: settings.dirs.assure,
      },
      (suite) => suiteEnvironment(suite, this.environment),
    );
    // Members' secrets are hidden from the start, whether or not this run uses them.
    for (const member of settings.pools.flatMap(({ members }) => members))
      expandMember(member, this);
    if (options.signal) this.endWith(options.signal);
  }

  /** The gate's results so far. */
  get results(): Pick<RunResult, 'assurances' | 'tasks'> {
    const { results = [], graph } = this.gate ?? {};
    const isTask = ({ name }: NodeResult): boolean => graph?.get(name)?.kind === 'task';
    return {
      assurances: results.filter((result) => !isTask(result)) as AssuranceResult[],
      tasks: results.filter(isTask) as TaskResult[],
    };
  }

  /** A path from the command line, as an absolute one. */
  pathOf(given: string): string {
    return resolve(this.options.cwd ?? '.', given);
  }

  tell(level: 'info' | 'warning', text: string): void {
    this.workspace.emit({ type: 'notice', level, text });
  }

  /** Makes the whole run end when `signal` aborts, for the same reason. */
  endWith(signal: AbortSignal): void {
    const end = (): void => this.ending.abort(signal.reason);
    if (signal.aborted) end();
    signal.addEventListener('abort', end);
    this.defer(() => signal.removeEventListener('abort', end));
  }

  /** `close` calls these in reverse order. */
  defer(step: () => unknown): void {
    this.teardown.push(step);
  }

  load({
    requestFor = () => noRequest,
  }: {
    gateFollows?: boolean;
    requestFor?: (suite: Suite) => SuiteRequest;
  } = {}): Promise<Project> {
    const { workspace, environment, settings, drivers } = this;
    return loadProject(settings, {
      workspace,
      env: environment.variables,
      async assurancesOf({ suite, ...context }) {
        const driver = await drivers.open(suite, { ...context, request: requestFor(suite) });
        return driver.assurances?.() ?? [];
      },
    });
  }

  whyNoFix(name: string): string | undefined {
    if (this.options.fix === false) return 'fixing is off';
    if (this.policyAllows(name)) return undefined;
    return `the environment "${this.settings.environment}" does not allow it in its "fix"`;
  }

  /** Whether the environment's `fix` covers this assurance or task. */
  policyAllows(name: string): boolean {
    const { fixPolicy } = this.settings;
    return Array.isArray(fixPolicy) ? fixPolicy.includes(name) : fixPolicy;
  }

  /** Every step is tried, whatever the others do. Tests are ended before their locks are given back. */
  async close(): Promise<void> {
    await this.drivers.close();
    for (const step of this.teardown.splice(0).reverse())
      await Promise.resolve()
        .then(step)
        .catch(() => {});
  }
}
