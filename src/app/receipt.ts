import { randomBytes } from 'node:crypto';
import { chmodSync, statSync } from 'node:fs';
import { join } from 'node:path';
import type { Gate } from '../gate/gate.js';
import { sourceOf } from '../actions/source.js';
import { isMap } from '../model/data.js';
import type { Assurance, GraphNode, Variables } from '../model/definitions.js';
import { formatDuration } from '../model/duration.js';
import { variablesReadIn } from '../model/expand.js';
import { codeOf } from '../model/failure.js';
import type { Graph } from '../model/graph.js';
import { revisionDifference, type Revision } from '../model/origin.js';
import { holds } from '../model/verdict.js';
import { digest } from '../system/files/digest.js';
import { readText } from '../system/files/io.js';
import { hidePasswords } from '../system/logs/secret-forms.js';
import { lookUp } from '../system/process/find-program.js';
import { scriptsNamedIn } from '../fingerprint/named-scripts.js';
import { save } from './reports.js';
import type { Session } from './session.js';

const lifetimeMs = 3_600_000;
const clockSkewMs = 300_000;
const aboutThisMachine = /^(PATH|HOME|PWD|TMPDIR|ASSURE_\w+)$/;
/** CI services make these anew for each job. */
const tokenOfOneJob = /^(GITHUB|GH|ACTIONS|CI|CIRCLE|BUILDKITE)_(\w+_)?(TOKEN|PASSWORD)(_V2)?$/;

interface Receipt {
  version: 1 | 2;
  project: string;
  environment?: string;
  createdAt: string;
  /** From version 2, like `scripts`. */
  revision?: Revision;
  /** From version 2. Version 1 left secrets out of its digests instead. */
  salt?: string;
  /** Digests of the variables that say where the target is. */
  variables: Variables;
  /** Only earlier releases filled `provided`. Such an assurance is checked again. */
  assurances: { name: string; definition: string; scripts?: string; provided: Variables }[];
}

/** Records an open gate. `variables` are those that it started with. */
export function writeReceipt(
  path: string,
  {
    session,
    gate,
    graph,
    variables: before,
    revision,
  }: { session: Session; gate: Gate; graph: Graph; variables: Variables; revision?: Revision },
): void {
  const { settings } = session;
  const salt = randomBytes(16).toString('hex');
  const assurances = session.results.assurances.flatMap(({ name, members = [] }) => {
    const node = graph.get(name);
    // A pool with a member set aside is checked again, so that every machine sets it aside.
    // So is what provides a value: CI uploads this file, and any value may be a secret.
    const covered =
      node?.kind === 'assurance' &&
      node.shared &&
      members.every(holds) &&
      Object.keys(gate.providedBy(name)).length === 0;
    if (!covered) return [];
    const scripts = digest(salt + scriptsOf(node, settings.root));
    return [{ name, definition: definitionOf(node, settings.root), scripts, provided: {} }];
  });
  const { project } = settings;
  const variables = variablesOf(session, graph, before, salt);
  const receipt: Receipt = {
    version: 2,
    project,
    environment: settings.environment,
    createdAt: new Date().toISOString(),
    revision,
    salt,
    variables,
    assurances,
  };
  save(path, `${JSON.stringify(receipt, null, 2)}\n`);
  if (statSync(path).isFile()) chmodSync(path, 0o600);
}

/** The assurances that the receipt vouches for. If none, it says why. */
export function readReceipt(
  session: Session,
  file: string,
  graph: Graph,
  revision?: Revision,
): Set<string> {
  const receipt = parseReceipt(session.pathOf(file));
  const objection =
    typeof receipt === 'string' ? receipt : objectionTo(receipt, session, graph, revision);
  if (typeof receipt !== 'string' && !objection) {
    const covered = receipt.assurances.filter(({ provided }) => Object.keys(provided).length === 0);
    return new Set(covered.map(({ name }) => name));
  }
  session.tell(
    'warning',
    `The receipt ${file} is not used, because ${objection}. Every assurance is checked.`,
  );
  return new Set();
}

function parseReceipt(path: string): Receipt | string {
  try {
    const receipt = JSON.parse(readText(path)) as Receipt;
    if (receipt.version !== 1 && receipt.version !== 2)
      return 'it is not in a format that this version of assure reads';
    const values = [
      receipt.variables,
      ...(receipt.version === 2 ? [{ salt: receipt.salt }] : []),
      ...(receipt.revision ? [{ commit: receipt.revision.commit }, receipt.revision.changes] : []),
      ...receipt.assurances.map(({ provided }) => provided),
    ].flatMap((set) => Object.values(set));
    return values.every((value) => typeof value === 'string') ? receipt : 'it is damaged';
  } catch (error) {
    return codeOf(error) === 'ENOENT' ? 'it does not exist' : 'it is damaged';
  }
}

function objectionTo(
  receipt: Receipt,
  session: Session,
  graph: Graph,
  revision?: Revision,
): string | undefined {
  const { project, environment, root } = session.settings;
  const { salt } = receipt;
  const named = (name: string | undefined): string =>
    name === undefined ? 'no environment' : `the environment "${name}"`;
  if (receipt.project !== project) return `it is for the project "${receipt.project}"`;
  if (receipt.environment !== environment)
    return `it is for ${named(receipt.environment)}, and this run has ${named(environment)}`;
  const ageMs = Date.now() - Date.parse(receipt.createdAt);
  if (ageMs > lifetimeMs) return `it is ${formatDuration(ageMs)} old, and a receipt lasts an hour`;
  if (!(ageMs > -clockSkewMs)) return 'its date is not in the past';
  const changed = receipt.assurances.find(({ name, definition, scripts }) => {
    const node = graph.get(name);
    if (node?.kind !== 'assurance' || definitionOf(node, root) !== definition) return true;
    return salt !== undefined && scripts !== digest(salt + scriptsOf(node, root));
  });
  if (changed) return `the definition of ${changed.name} has changed`;
  const otherCode = revisionDifference(receipt.revision, revision);
  if (otherCode) return `it is for other code (${otherCode})`;
  const variables = variablesOf(session, graph, session.environment.variables, salt);
  // Version 1 masked a secret URL whole, so its target is not known.
  const hidden = Object.keys(variables).find(
    (name) =>
      receipt.variables[name] === digest('***') &&
      lookUp(session.environment.variables, name)?.includes('://'),
  );
  if (hidden) return `it does not say which ${hidden} it is for`;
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
    JSON.stringify([assurance, files], (key, value: unknown) => {
      // The format has a database probe's engine as its kind.
      if (isMap(value) && value.kind === 'database') return { kind: value.engine, url: value.url };
      return key === 'place' ? undefined : value;
    }),
  );
}

/** The scripts that its commands call, which git may ignore. */
function scriptsOf(assurance: GraphNode, root: string): string {
  return scriptsNamedIn(sourceOf(assurance, root), root).join('\n');
}

/** Those that config sets, and those that the shared assurances read by name. */
function variablesOf(
  { settings, workspace, environment }: Session,
  graph: Graph,
  values: Variables,
  salt: string | undefined,
): Variables {
  const { root } = settings;
  const shared = graph.nodes.filter((node) => node.kind === 'assurance' && node.shared);
  const read = shared.flatMap((node) =>
    variablesReadIn(
      JSON.stringify(node) +
        sourceOf(node, root) +
        (salt === undefined ? '' : scriptsOf(node, root)),
    ),
  );
  const digestOf = (name: string, value: string): string => {
    if (salt === undefined) return digest(workspace.masker.mask(value));
    // A URL with another password leads to the same target.
    return digest(salt + name + (tokenOfOneJob.test(name) ? '' : hidePasswords(value)));
  };
  const names = [...Object.keys(environment.declared()), ...read];
  return Object.fromEntries(
    names.flatMap((name) => {
      const value = lookUp(values, name);
      return value === undefined || aboutThisMachine.test(name)
        ? []
        : [[name, digestOf(name, value)]];
    }),
  );
}
