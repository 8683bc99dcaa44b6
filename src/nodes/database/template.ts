import { createHmac, randomUUID } from 'node:crypto';
import { warnOfNotFound } from '../../actions/not-run.js';
import { runAction } from '../../actions/run-action.js';
import { quoted } from '../../actions/shell/run.js';
import type { Snapshot } from '../../fingerprint/fingerprint.js';
import { describeUnmatched, Inputs } from '../../fingerprint/inputs.js';
import { no, yes, type Answer } from '../../model/answer.js';
import type { Database } from '../../model/definitions.js';
import { variablesReadIn } from '../../model/expand.js';
import { whileHolding } from '../../store/holding.js';
import { digest } from '../../system/files/digest.js';
import type { BaseExecution } from '../base-execution.js';
import type { NodeContext } from '../context.js';
import type { DatabaseServer } from './engines/engine.js';

/** The migrated database from which all of a run's copies are made. */
export class DatabaseTemplate {
  fingerprint: string;
  private readonly inputs: Inputs;
  /** Set if an entry of `inputs` matches nothing. No earlier template is then trusted. */
  private readonly unmatched?: string;

  constructor(
    private readonly node: Database,
    private readonly context: NodeContext,
    readonly server: DatabaseServer,
  ) {
    const action = node.migrate ? ({ kind: 'command', command: node.migrate } as const) : undefined;
    this.inputs = new Inputs(node, action, 'migration', context);
    const snapshot = this.inputs.snapshot();
    this.unmatched = describeUnmatched(snapshot.unmatched);
    this.fingerprint = this.unmatched ? randomUUID() : this.digestOf(snapshot);
  }

  /** Finds it, or migrates. It has no name if the migration failed. */
  async obtain(
    execution: BaseExecution<Database>,
    timeoutMs: number,
  ): Promise<{ name?: string; answer: Answer }> {
    let answer = yes('copied the template');
    // The server frees a killed run's lock at once, but this one lasts until its migration has ended.
    // It covers every version of the migrations, since they may also write files, or create roles.
    const locks = [`migrate ${digest(this.server.identity)}`];
    const claim = { purpose: `the migration of ${this.node.name}`, locks };
    const onWait = (): void => execution.progress('waiting', "another run's migration");
    const waiting = { signal: execution.signal, onWait, refusesParent: true };
    const migrate = (url: string): Promise<string | undefined> =>
      whileHolding(this.context.machineStore, claim, waiting, async () => {
        answer = await this.migrate(url, execution, timeoutMs);
        return answer.kind === 'holds' ? this.fingerprint : undefined;
      });
    const name = await this.server.template(this.fingerprint, migrate, waiting);
    return { name, answer };
  }

  private async migrate(
    url: string,
    execution: BaseExecution<Database>,
    timeoutMs: number,
  ): Promise<Answer> {
    const { node, context, unmatched } = this;
    const { migrate: command } = node;
    if (!command) return yes('made it');
    // The entries of `env` that refer to the URL must lead to the template too.
    const environment = context.environment.fork({
      ...context.environment.provided,
      [node.provides]: url,
    });
    const { log, signal } = execution;
    const how = {
      log,
      signal,
      timeoutMs,
      leftovers: 'end',
      variables: { ASSURE_FIX: '1' },
    } as const;
    const answer = await runAction({ kind: 'command', command }, how, { ...context, environment });
    if (answer.kind !== 'holds') return no(answer.message);
    warnOfNotFound(answer, `The migration of ${node.name}`, context.workspace);
    if (!unmatched && this.digestOf(this.inputs.snapshot()) !== this.fingerprint) {
      // It may have read either version, so no later run may trust it.
      this.fingerprint = randomUUID();
      execution.warn(
        `The inputs of ${node.name} changed while it migrated, so the next run migrates again. Leave what the migration writes out of its "inputs".`,
      );
    }
    return yes(`ran ${quoted(command)}, and copied the result${unmatched ? `: ${unmatched}` : ''}`);
  }

  /** The same in every checkout of the same code. The server's own address is no part of it. */
  private digestOf({ command, variables, facts, files }: Snapshot): string {
    const { node, server } = this;
    const { root } = this.context.workspace;
    const addresses = [node.provides, ...variablesReadIn(node.url)];
    const parts = [
      command,
      server.settings,
      Object.entries({ ...variables, ...facts })
        .filter(([name]) => !addresses.includes(name))
        .map(([name, value]) => `${name}=${value.replaceAll(root, '.')}`)
        .sort(),
      Array.from(files, ([file, { hash }]) => `${file} ${hash}`).sort(),
    ];
    return createHmac('sha256', server.identity)
      .update(JSON.stringify(parts))
      .digest('hex')
      .slice(0, 24);
  }
}
