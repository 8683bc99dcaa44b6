import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { GraphNode, Task, Variables } from '../model/definitions.js';
import { describeAction } from '../model/describe.js';
import { Failure } from '../model/failure.js';
import type { Graph } from '../model/graph.js';
import { lookUp } from '../system/process/find-program.js';
import type { GateContext } from '../nodes/context.js';
import { scriptsNamedIn } from './named-scripts.js';
import { textOf } from '../actions/source.js';
import { FileHashes, type FileStates } from './file-hashes.js';
import type { Snapshot } from './fingerprint.js';
import { exclusionsIn, matchFiles, matcherOf } from './patterns.js';
import { sourcesOf, type SourceFiles } from './sources.js';
import { runsNoSource } from './start-command.js';

type SnapshotContext = Pick<GateContext, 'workspace' | 'environment' | 'notSources'>;

/** A mistyped entry hides every change to what was meant, so it is a reason never to skip. */
export function describeUnmatched(entries: string[]): string | undefined {
  return entries.length > 0 ? `no file matches ${entries.join(', ')} in its inputs` : undefined;
}

/** Takes snapshots of the nodes of one graph. */
export class Snapshots {
  private readonly hashes: FileHashes;
  private readonly taken = new Set<string>();

  constructor(
    private readonly graph: Graph,
    private readonly context: SnapshotContext,
    /** What a node has provided in this run. */
    private readonly providedBy: (name: string) => Variables,
  ) {
    this.hashes = new FileHashes(context.workspace.root, context.workspace.state);
  }

  take(node: GraphNode): Snapshot {
    const { root } = this.context.workspace;
    const { files, built, envFiles, unmatched } = this.inputsOf(node);
    const isOwnOutput = matcherOf(root, (node.kind === 'task' && node.outputs) || []);
    this.refuseUnmatched(node, unmatched);
    const needed = this.graph
      .plan(node.needs)
      .flatMap((need) =>
        need.kind === 'task' && need.outputs ? matchFiles(root, need.outputs).files : [],
      );
    // Among the variables, since those are salted.
    const envTexts = envFiles.map((file): [string, string] => [
      file,
      readFileSync(join(root, file), 'latin1'),
    ]);
    return {
      command: commandOf(node, root, isOwnOutput),
      variables: { ...this.variablesOf(node), ...Object.fromEntries(envTexts) },
      files: this.hashes.of([...files, ...needed].filter((file) => !isOwnOutput(file))),
      built,
      unmatched,
    };
  }

  outputsOf({ outputs = [] }: Task): { files: FileStates; unmatched: string[] } {
    const { files, unmatched } = matchFiles(this.context.workspace.root, outputs);
    return { files: this.hashes.of(files), unmatched };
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
    const needs = this.graph.plan(node.needs);
    // A template serves every checkout and worker, and ports are each one's own.
    const isTemplate = node.kind === 'assurance' && node.check.kind === 'database';
    const isOfWorker =
      !isTemplate && [node, ...needs].some((one) => one.kind === 'assurance' && one.perWorker);
    const providers = needs.filter((need) => isOfWorker || need.kind === 'task' || !need.perWorker);
    const names = [
      'ASSURE_ENV',
      ...(isOfWorker ? ['ASSURE_WORKER'] : []),
      ...providers.flatMap((need) => Object.keys(this.providedBy(need.name))),
      ...(isTemplate ? [] : [node, ...needs].flatMap(portsOf)),
      ...(node.inputs ?? []).flatMap((entry) => (entry.startsWith('$') ? entry.slice(1) : [])),
    ];
    const declared = isOfWorker
      ? environment.declared()
      : environment.declaredForAllWorkers(isTemplate ? this.graph.nodes.flatMap(portsOf) : []);
    const values = names.flatMap((name) => {
      const value = lookUp(environment.variables, name);
      return value === undefined ? [] : [[name, value]];
    });
    return { ...declared, ...(Object.fromEntries(values) as Variables) };
  }
}

/** Listed inputs seldom have the scripts that the command calls, so their text counts as part of it. */
function commandOf(node: GraphNode, root: string, isOwnOutput: (file: string) => boolean): string {
  const action = node.kind === 'task' ? node.run : node.fix;
  if (!action) return '';
  // A service's command names the very code that its `inputs` choose from.
  const isListed =
    'command' in action && action.kind !== 'start' && node.inputs?.length && !takesSource(node);
  const called = isListed ? scriptsNamedIn(action.command, root, isOwnOutput) : [];
  return [describeAction(action), textOf(action, root), ...called].join('\n');
}

function portsOf(node: GraphNode): string[] {
  return (node.kind === 'assurance' && node.ports) || [];
}

/** The command of a service or a migration, which may run any of the project's code. */
function startCommandOf(node: GraphNode): string | undefined {
  const fix = node.kind === 'assurance' ? node.fix : undefined;
  return fix?.kind === 'start' || fix?.kind === 'database' ? fix.command || undefined : undefined;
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
