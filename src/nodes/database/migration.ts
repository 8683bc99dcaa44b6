import { createHmac, randomUUID } from 'node:crypto';
import { warnOfNotFound } from '../../actions/not-run.js';
import { runAction } from '../../actions/run-action.js';
import { quoted } from '../../actions/shell/run.js';
import type { Snapshot } from '../../fingerprint/fingerprint.js';
import { describeUnmatched, Inputs, type InputsContext } from '../../fingerprint/inputs.js';
import { cannotTell, no, yes, type Answer } from '../../model/answer.js';
import type { Database, Variables } from '../../model/definitions.js';
import { variablesReadIn } from '../../model/expand.js';
import { whileHolding } from '../../store/holding.js';
import { digest } from '../../system/files/digest.js';
import type { Log } from '../../system/logs/log.js';
import type { BaseExecution } from '../base-execution.js';
import type { NodeContext } from '../context.js';

/** The template that a migration is to build. */
export interface MigrationTarget {
  /** What the entry's `provides` gives for it. */
  provided: Variables;
  /** Further variables that lead to it. */
  variables: Variables;
  /** Those that would lead elsewhere. */
  unset?: string[];
  /** Whether anything has connected to it. */
  wasUsed(): Promise<boolean>;
  /** Where a migration that did not connect should take its address from. */
  remedy: string;
  /** What to do about a failure. */
  advise(): string | undefined;
}

export function inputsOf(node: Database, context: InputsContext): Inputs {
  const action = node.migrate ? ({ kind: 'command', command: node.migrate } as const) : undefined;
  return new Inputs(node, action, 'migration', context);
}

/** The part of a fingerprint that can be known without running the gate. */
export function sourcesDigestOf(node: Database, { command, files }: Snapshot): string {
  const hashes = Array.from(files, ([file, { hash }]) => `${file} ${hash}`).sort();
  return digest(JSON.stringify([command, node.private, hashes]));
}

/** An entry's `migrate`, and the fingerprint of the template that it builds. */
export class Migration {
  fingerprint: string;
  readonly sources: string;
  /** Set once it has failed: the log of the copy that ran it. */
  failedIn?: Log;
  private readonly inputs: Inputs;
  /** Set if an entry of `inputs` matches nothing. No earlier template is then trusted. */
  private readonly unmatched?: string;

  /** All runs with one `identity` share templates. `settings` is what else a template depends on. */
  constructor(
    private readonly node: Database,
    private readonly context: NodeContext,
    private readonly server: { identity: string; settings: unknown },
  ) {
    this.inputs = inputsOf(node, context);
    const snapshot = this.inputs.snapshot();
    this.unmatched = describeUnmatched(snapshot.unmatched);
    this.sources = sourcesDigestOf(node, snapshot);
    this.fingerprint = this.unmatched ? randomUUID() : this.digestOf(snapshot);
  }

  /**
   * Does the work while no other run on this machine migrates this entry. The lock of a killed run lasts until its
   * migration has ended. It covers every version of the migrations, since they may also write files, or create roles.
   */
  inTurn<T>(execution: BaseExecution<Database>, work: () => Promise<T>): Promise<T> {
    const locks = [`migrate ${digest(this.server.identity)}`];
    const claim = { purpose: `the migration of ${this.node.name}`, locks };
    const onWait = (): void => execution.progress('waiting', "another run's migration");
    const waiting = { signal: execution.signal, onWait, refusesParent: true };
    return whileHolding(this.context.machineStore, claim, waiting, work);
  }

  async run(
    execution: BaseExecution<Database>,
    target: MigrationTarget,
    timeoutMs: number,
  ): Promise<Answer> {
    const { node, context, unmatched } = this;
    const { migrate: command } = node;
    if (!command) return yes('made it');
    // The entries of `env` that refer to the URL must lead to the template too.
    const environment = context.environment.fork({
      ...context.environment.provided,
      ...target.provided,
    });
    const { log, signal } = execution;
    const unset = Object.fromEntries(
      (target.unset ?? [])
        .filter((name) => name in environment.variables)
        .map((name) => [name, undefined]),
    );
    const variables = {
      ...unset,
      ...target.variables,
      ...target.provided,
      ASSURE_FIX: '1',
    } as Variables;
    const how = { log, signal, timeoutMs, leftovers: 'end', variables } as const;
    const answer = await runAction({ kind: 'command', command }, how, { ...context, environment });
    if (answer.kind !== 'holds') {
      this.failedIn = log;
      return no([answer.message, target.advise() ?? []].flat().join('\n'));
    }
    warnOfNotFound(answer, `The migration of ${node.name}`, context.workspace);
    if (!(await target.wasUsed())) {
      return cannotTell(
        `${quoted(command)} exited 0, but never connected to the template\nIt may have changed another database, whose address it takes from elsewhere. ${target.remedy}`,
      );
    }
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
  private digestOf(snapshot: Snapshot): string {
    const { node, server } = this;
    const { root } = this.context.workspace;
    const addresses = [...node.provides, ...variablesReadIn(node.url)];
    const parts = [
      sourcesDigestOf(node, snapshot),
      server.settings,
      Object.entries({ ...snapshot.variables, ...snapshot.facts })
        .filter(([name]) => !addresses.includes(name))
        .map(([name, value]) => `${name}=${value.replaceAll(root, '.')}`)
        .sort(),
    ];
    return createHmac('sha256', server.identity)
      .update(JSON.stringify(parts))
      .digest('hex')
      .slice(0, 24);
  }
}
