import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { GraphNode, Variables } from '../model/definitions.js';
import { describeAction } from '../model/describe.js';
import { Failure } from '../model/failure.js';
import type { Graph } from '../model/graph.js';
import { lookUp } from '../system/process/find-program.js';
import type { Workspace } from '../system/workspace.js';
import type { Environment } from '../variables/environment.js';
import { scriptsNamedIn } from './named-scripts.js';
import { actionsOf, sourceOfAction } from '../actions/source.js';
import type { FileHashes, FileStates } from './file-hashes.js';
import type { Snapshot } from './fingerprint.js';
import { exclusionsIn, matchFiles, matcherOf } from './patterns.js';
import { sourcesOf, type SourceFiles } from './sources.js';
import { runsNoSource } from './start-command.js';

export interface SnapshotContext {
  graph: Graph;
  workspace: Workspace;
  environment: Environment;
  worker?: number;
  hashes: FileHashes;
  notSources: () => string[];
  /** What a node has provided in this run. */
  providedBy: (name: string) => Variables;
}

/** A mistyped entry hides every change to what was meant, so it is a reason never to skip. */
export function describeUnmatched(entries: string[]): string | undefined {
  return entries.length > 0 ? `no file matches ${entries.join(', ')} in its inputs` : undefined;
}

/** Takes snapshots of the nodes of one graph. */
export class Snapshots {
  private readonly taken = new Set<string>();

  constructor(private readonly context: SnapshotContext) {}

  take(node: GraphNode): Snapshot {
    const { root } = this.context.workspace;
    const { files, built, envFiles, unmatched } = this.inputsOf(node);
    const isOwnOutput = matcherOf(root, node.outputs ?? []);
    this.refuseUnmatched(node, unmatched);
    const needed = this.context.graph
      .plan(node.needs)
      .flatMap((need) => (need.outputs ? matchFiles(root, need.outputs).files : []));
    // Among the variables, since those are salted.
    const envTexts = envFiles.map((file): [string, string] => [
      file,
      readFileSync(join(root, file), 'latin1'),
    ]);
    return {
      command: commandOf(node, root, isOwnOutput),
      variables: { ...this.variablesOf(node), ...Object.fromEntries(envTexts) },
      files: this.context.hashes.of([...files, ...needed].filter((file) => !isOwnOutput(file))),
      built,
      unmatched,
    };
  }

  outputsOf({ outputs = [] }: GraphNode): { files: FileStates; unmatched: string[] } {
    const { files, unmatched } = matchFiles(this.context.workspace.root, outputs);
    return { files: this.context.hashes.of(files), unmatched };
  }

  /** Only the first snapshot may refuse: later ones may fall in the middle of a run. */
  private refuseUnmatched({ name, place }: GraphNode, unmatched: string[]): void {
    const isFirst = !this.taken.has(name);
    this.taken.add(name);
    if (!isFirst || unmatched.length === 0 || !this.context.workspace.strict) return;
    throw new Failure(
      'usage',
      `No file matches ${unmatched.join(', ')} in the inputs of ${name}.`,
      {
        place,
        hint: 'Paths are from the project root, and a variable is written $NAME.',
      },
    );
  }

  private inputsOf(node: GraphNode): SourceFiles & { unmatched: string[] } {
    const { workspace, notSources } = this.context;
    const entries = (node.inputs ?? []).filter((entry) => !entry.startsWith('$'));
    if (!takesSource(node))
      return { ...matchFiles(workspace.root, entries), built: [], envFiles: [] };
    const sources = sourcesOf(startCommandOf(node) ?? '', workspace.root, notSources());
    const isExcluded = matcherOf(workspace.root, exclusionsIn(entries));
    const kept = (files: string[]): string[] => files.filter((file) => !isExcluded(file));
    return {
      files: kept(sources.files),
      built: sources.built,
      envFiles: kept(sources.envFiles),
      unmatched: [],
    };
  }

  private variablesOf(node: GraphNode): Variables {
    const { environment } = this.context;
    const needs = this.context.graph.plan(node.needs);
    // A template serves every checkout and worker, and ports are each one's own.
    const isTemplate = node.kind === 'database';
    const isOfWorker = !isTemplate && [node, ...needs].some((one) => one.perWorker);
    const providers = needs.filter((need) => isOfWorker || !need.perWorker);
    const names = [
      'ASSURE_ENV',
      ...(isOfWorker ? ['ASSURE_WORKER'] : []),
      ...providers.flatMap((need) => Object.keys(this.context.providedBy(need.name))),
      ...(isTemplate ? [] : [node, ...needs].flatMap(portsOf)),
      ...(node.inputs ?? []).flatMap((entry) => (entry.startsWith('$') ? entry.slice(1) : [])),
    ];
    const declared = isOfWorker
      ? environment.declared()
      : environment.declaredForAllWorkers(
          isTemplate ? this.context.graph.nodes.flatMap(portsOf) : [],
        );
    const values = names.flatMap((name) => {
      const value = lookUp(environment.variables, name);
      return value === undefined ? [] : [[name, value]];
    });
    return { ...declared, ...(Object.fromEntries(values) as Variables) };
  }
}

/** Listed inputs seldom have the scripts that the command calls, so their text counts as part of it. */
function commandOf(node: GraphNode, root: string, isOwnOutput: (file: string) => boolean): string {
  const action = node.kind === 'assurance' ? node.fix : actionsOf(node)[0];
  if (!action) return '';
  // A service's command names the very code that its `inputs` choose from.
  const isListed =
    'command' in action && action.kind !== 'start' && node.inputs?.length && !takesSource(node);
  const called = isListed ? scriptsNamedIn(action.command, root, isOwnOutput) : [];
  return [describeAction(action), sourceOfAction(action, root), ...called].join('\n');
}

function portsOf(node: GraphNode): string[] {
  return node.ports ?? [];
}

/** The command of a service or a migration, which may run any of the project's code. */
function startCommandOf(node: GraphNode): string | undefined {
  if (node.kind === 'database') return node.migrate;
  return node.kind === 'assurance' && node.fix?.kind === 'start' ? node.fix.command : undefined;
}

/** Whether its inputs are the project's source: by default, or because it only lists exclusions. */
function takesSource(node: GraphNode): boolean {
  const { inputs } = node;
  if (inputs)
    return exclusionsIn(inputs).length > 0 && inputs.every((entry) => /^[!$]/.test(entry));
  const command = startCommandOf(node);
  return command !== undefined && !runsNoSource(command);
}

/** Whether it is the same whatever the project's code, and so can be shared. */
export function hasNoInputs(node: GraphNode): boolean {
  return !node.inputs?.length && !takesSource(node);
}
