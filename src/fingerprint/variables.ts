// Which variables a node depends on.
import { parse } from 'dotenv';
import type { GraphNode, Variables } from '../model/definitions.js';
import type { Graph } from '../model/graph.js';
import { readText } from '../system/files/io.js';
import { lookUp } from '../system/process/find-program.js';
import type { Environment } from '../variables/environment.js';

export interface VariablesContext {
  graph: Graph;
  environment: Environment;
  /** What a node has provided in this run. */
  providedBy: (name: string) => Variables;
}

/** Whose provided values count, beside those of its needs: nobody's, those of nodes that are not copied, or all. */
export type Receives = 'needs' | 'common' | 'all';

/** The names of the provided values that it gets if it runs now. A template is the same for every worker. */
export function providedNames(
  node: GraphNode,
  { graph, providedBy }: VariablesContext,
  { receives, isTemplate }: { receives: Receives; isTemplate: boolean },
): string[] {
  const needs = new Set(graph.plan(node.needs));
  const counts = (other: GraphNode): boolean => {
    if (other === node || (isTemplate && other.perWorker)) return false;
    return needs.has(other) || receives === 'all' || (receives === 'common' && !other.perWorker);
  };
  return graph.nodes.filter(counts).flatMap(({ name }) => Object.keys(providedBy(name)));
}

/** The variables that the config declares, the ports that concern the node, and the `named` ones. */
export function variablesOf(
  node: GraphNode,
  { graph, environment }: VariablesContext,
  { named, isTemplate }: { named: string[]; isTemplate: boolean },
): Variables {
  // A template serves every checkout and worker, and ports are each one's own.
  const involved = isTemplate ? [] : graph.plan([node.name]);
  const isOfWorker = involved.some(({ perWorker }) => perWorker);
  const declared = isOfWorker
    ? environment.declared()
    : environment.declaredForAllWorkers(isTemplate ? graph.nodes.flatMap(portsOf) : []);
  const names = [
    'ASSURE_ENV',
    ...(isOfWorker ? ['ASSURE_WORKER'] : []),
    ...involved.flatMap(portsOf),
  ];
  return { ...declared, ...valuesOf([...names, ...named], environment.variables) };
}

export function valuesOf(names: string[], variables: Variables): Variables {
  const values = names.map((name) => [name, lookUp(variables, name)]);
  return Object.fromEntries(values.filter(([, value]) => value !== undefined)) as Variables;
}

function portsOf({ ports = [] }: GraphNode): string[] {
  return ports;
}

export function isEnvFile(file: string): boolean {
  return /(^|[\\/])(\.env(\.[^\\/]*)?|[^\\/]+\.env)$/.test(file) && !/\.[cm]?[jt]s$/.test(file);
}

/** An env file without its comments. The other lines count too, since a shell may read it. */
export function envFileContents(path: string): string {
  try {
    const text = readText(path);
    const lines = text.split('\n').map((line) => line.replace(/(^|\s)#.*/, '').trim());
    return JSON.stringify([parse(text), lines.filter(Boolean)]);
  } catch {
    return '';
  }
}
