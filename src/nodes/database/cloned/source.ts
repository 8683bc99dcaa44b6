// Copies as databases on a server of the user's: an entry with `url`.
import { hostname } from 'node:os';
import { no, yes, type Answer } from '../../../model/answer.js';
import type { LocationPart } from '../../../model/database.js';
import type { Database, Variables } from '../../../model/definitions.js';
import { digest } from '../../../system/files/digest.js';
import type { BaseExecution } from '../../base-execution.js';
import type { NodeContext } from '../../context.js';
import { madeFromTemplate, noCopy, type CopySource, type DatabaseCopy } from '../copy.js';
import { engineOf } from '../engines/index.js';
import { Migration } from '../migration.js';
import { partsOf, urlOf, variablesFor } from '../replaced.js';
import type { DataAccess } from '../undo/access.js';
import type { CopyFacts, DatabaseServer } from './server.js';

interface ClonedSource {
  server: DatabaseServer;
  migration: Migration;
  parts: Record<string, LocationPart>;
  /** Set by the first copy that needs the template. */
  obtained?: Promise<{ template?: string; answer: Answer }>;
  isSwept: boolean;
  unset?: string[];
}

export async function openClonedSource(node: Database, context: NodeContext): Promise<CopySource> {
  const { environment, workspace, project } = context;
  const env = environment.variables;
  const url = urlOf(node, environment);
  const engine = engineOf(url);
  const options = { root: workspace.root, env, project, entry: node.name };
  const server = await engine.open?.(url, options);
  if (!server) throw new Error('"url" is only for PostgreSQL: write "replaces" in its place');
  const source: ClonedSource = {
    server,
    migration: new Migration(node, context, server),
    parts: partsOf(node, engine),
    isSwept: false,
    unset: engine.overridingVariables,
  };
  return {
    migration: source.migration,
    copyFor: (execution) => new ClonedCopy(source, execution),
    close: () => server.close(),
  };
}

class ClonedCopy implements DatabaseCopy {
  /** Once the copy has been found or made, it is this run's. */
  name?: string;
  templateId = '';

  constructor(
    private readonly source: ClonedSource,
    private readonly execution: BaseExecution<Database>,
  ) {}

  get variables(): Variables {
    return this.variablesOf(this.name ?? '');
  }

  get shownAddress(): string | undefined {
    return this.name && this.source.server.locationOf(this.name).url;
  }

  get id(): string {
    return this.name ?? '';
  }

  openData(): DataAccess {
    return this.source.server.dataOf(() => this.id, this.execution.context.workspace.signal);
  }

  async find({ mayFix }: { mayFix: boolean }): Promise<Answer> {
    const { source, facts } = this;
    const { signal } = this.execution;
    const name = await source.server.claimCopy(this.name ?? facts, signal);
    if (!name) return no(this.name ? `the database ${this.name} is gone` : noCopy);
    this.name = name;
    if (mayFix && !source.isSwept) {
      source.isSwept = true;
      const { graph, rules } = this.execution.context;
      // Only when asked, since another config file in this folder may still have that entry.
      const isRemoved = (entry?: string): boolean => !!rules.force && !!entry && !graph.get(entry);
      await source.server.sweep(name, { ...facts, isRemoved }, signal);
    }
    return yes();
  }

  async make(timeoutMs: number): Promise<Answer> {
    const { source, execution } = this;
    const isFirst = !source.obtained;
    const { template, answer } = await (source.obtained ??= this.obtain(timeoutMs));
    if (!template) return answer;
    this.templateId = template;
    this.name = await source.server.copy(template, this.facts, execution.signal, this.name);
    return isFirst ? answer : yes(madeFromTemplate);
  }

  explain(error: unknown): string {
    return this.source.server.explain(error);
  }

  /** Finds the template, or migrates. */
  private async obtain(timeoutMs: number): Promise<{ template?: string; answer: Answer }> {
    const { source, execution } = this;
    const { server, migration } = source;
    const { signal, log } = execution;
    const names = Object.keys(source.parts).map((name) => `$${name}`);
    let answer = yes(madeFromTemplate);
    const template = await server.template({
      fingerprint: migration.fingerprint,
      anew: !!execution.context.rules.force,
      signal,
      onWait: () => execution.progress('waiting', "another run's migration"),
      migrate: (name, wasUsed) =>
        migration.inTurn(execution, async () => {
          const target = {
            provided: this.variablesOf(name),
            variables: server.clientVariables(name),
            unset: source.unset,
            wasUsed,
            remedy: `Have it read ${names.join(', ') || 'PGDATABASE'}, or name the variables that it does read in "provides". If the address is written in its code, use "replaces".`,
            advise: () => server.advise(log.remembered.join('\n')),
          };
          answer = await migration.run(execution, target, timeoutMs);
          return answer.kind === 'holds' ? migration.fingerprint : undefined;
        }),
    });
    return { template, answer };
  }

  private variablesOf(name: string): Variables {
    return variablesFor(this.source.parts, this.source.server.locationOf(name));
  }

  private get facts(): CopyFacts {
    const { workspace, environmentName = '', worker = 0 } = this.execution.context;
    const checkout = digest(JSON.stringify([hostname(), workspace.root, environmentName]));
    return { fingerprint: this.source.migration.fingerprint, checkout, worker };
  }
}
