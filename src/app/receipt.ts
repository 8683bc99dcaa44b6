import { join } from 'node:path';
import type { Gate } from '../gate/gate.js';
import { sourceOf } from '../gate/source.js';
import type { Assurance, Variables } from '../model/definitions.js';
import { formatDuration } from '../model/duration.js';
import { variablesReadIn } from '../model/expand.js';
import { codeOf } from '../model/failure.js';
import type { Graph } from '../model/graph.js';
import { holds } from '../model/verdict.js';
import { digest } from '../system/files/digest.js';
import { readText } from '../system/files/io.js';
import { lookUp } from '../system/process/find-program.js';
import { save } from './reports.js';
import type { Session } from './session.js';

const lifetimeMs = 3_600_000;
const clockSkewMs = 300_000;
const aboutThisMachine = /^(PATH|HOME|PWD|TMPDIR|ASSURE_\w+)$/;

interface Receipt {
  version: 1;
  project: string;
  environment?: string;
  createdAt: string;
  /** Digests of the variables that say where the target is. Secrets are left out. */
  variables: Variables;
  assurances: { name: string; definition: string; provided: Variables }[];
}

/** Records an open gate. `variables` are those that it started with. */
export function writeReceipt(
  path: string,
  {
    session,
    gate,
    graph,
    variables: before,
  }: { session: Session; gate: Gate; graph: Graph; variables: Variables },
): void {
  const { settings, workspace } = session;
  const isSecret = ([name, value]: [string, string]): boolean =>
    workspace.masker.learn(name, value) || workspace.masker.mask(value) !== value;
  const assurances = gate.assurances.flatMap(({ name, members = [] }) => {
    const node = graph.get(name);
    const provided = gate.providedBy(name);
    // A pool with a member set aside is checked again, so that every machine sets it aside.
    const covered =
      node?.kind === 'assurance' &&
      node.shared &&
      members.every(holds) &&
      !Object.entries(provided).some(isSecret);
    return covered ? [{ name, definition: definitionOf(node, settings.root), provided }] : [];
  });
  const { project } = settings;
  const variables = variablesOf(session, graph, before);
  const receipt: Receipt = {
    version: 1,
    project,
    environment: settings.environment,
    createdAt: new Date().toISOString(),
    variables,
    assurances,
  };
  save(path, `${JSON.stringify(receipt, null, 2)}\n`);
}

/** The assurances that the receipt vouches for, with what they provided. If none, it says why. */
export function readReceipt(session: Session, file: string, graph: Graph): Map<string, Variables> {
  const receipt = parseReceipt(session.pathOf(file));
  const objection = typeof receipt === 'string' ? receipt : objectionTo(receipt, session, graph);
  if (typeof receipt !== 'string' && !objection) {
    return new Map(receipt.assurances.map(({ name, provided }) => [name, provided]));
  }
  session.tell(
    'warning',
    `The receipt ${file} is not used, because ${objection}. Every assurance is checked.`,
  );
  return new Map();
}

function parseReceipt(path: string): Receipt | string {
  try {
    const receipt = JSON.parse(readText(path)) as Receipt;
    if (receipt.version !== 1) return 'it is not in a format that this version of assure reads';
    const values = [
      receipt.variables,
      ...receipt.assurances.map(({ provided }) => provided),
    ].flatMap((set) => Object.values(set));
    return values.every((value) => typeof value === 'string') ? receipt : 'it is damaged';
  } catch (error) {
    return codeOf(error) === 'ENOENT' ? 'it does not exist' : 'it is damaged';
  }
}

function objectionTo(receipt: Receipt, session: Session, graph: Graph): string | undefined {
  const { project, environment, root } = session.settings;
  const named = (name: string | undefined): string =>
    name === undefined ? 'no environment' : `the environment "${name}"`;
  if (receipt.project !== project) return `it is for the project "${receipt.project}"`;
  if (receipt.environment !== environment)
    return `it is for ${named(receipt.environment)}, and this run has ${named(environment)}`;
  const ageMs = Date.now() - Date.parse(receipt.createdAt);
  if (ageMs > lifetimeMs) return `it is ${formatDuration(ageMs)} old, and a receipt lasts an hour`;
  if (!(ageMs > -clockSkewMs)) return 'its date is not in the past';
  const changed = receipt.assurances.find(({ name, definition }) => {
    const node = graph.get(name);
    return node?.kind !== 'assurance' || definitionOf(node, root) !== definition;
  });
  if (changed) return `the definition of ${changed.name} has changed`;
  const variables = variablesOf(session, graph, session.environment.variables);
  const differing = Object.keys({ ...variables, ...receipt.variables }).find(
    (name) => variables[name] !== receipt.variables[name],
  );
  return differing && `${differing} has another value here`;
}

function definitionOf(assurance: Assurance, root: string): string {
  const files = [assurance.check, assurance.fix].flatMap((action) =>
    action && 'file' in action ? [readText(join(root, action.file))] : [],
  );
  return digest(
    JSON.stringify([assurance, files], (key, value: unknown) =>
      key === 'place' ? undefined : value,
    ),
  );
}

/** Those that config sets, and those that the shared assurances read by name. */
function variablesOf(
  { settings, workspace, environment }: Session,
  graph: Graph,
  values: Variables,
): Variables {
  const shared = graph.assurances.filter((assurance) => assurance.shared);
  const read = shared.flatMap((node) =>
    variablesReadIn(JSON.stringify(node) + sourceOf(node, settings.root)),
  );
  const names = [...Object.keys(environment.declared()), ...read];
  return Object.fromEntries(
    names.flatMap((name) => {
      const value = lookUp(values, name);
      return value === undefined || aboutThisMachine.test(name)
        ? []
        : [[name, digest(workspace.masker.mask(value))]];
    }),
  );
}
