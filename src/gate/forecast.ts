import type { Action, GraphNode } from '../model/definitions.js';

/** The check under the lock, the fixer, and the check after it. */
const callsToFix = 3;

/** A process that starts sooner than this takes a core from the calls before its own. */
const callsAhead = 4;

/** Calls of modules and features, each of which takes a new process. */
export interface ComingCalls {
  all: Action[];
  /** The first of them, whose processes should start now. */
  soon: Action[];
}

export const noCalls: ComingCalls = { all: [], soon: [] };

/** The calls of a gate in which all holds, before it is known what it will be asked for. */
export function likelyCalls(nodes: GraphNode[]): Action[] {
  return nodes.filter((node) => node.kind === 'assurance' && !node.onDemand).flatMap(callsIfHeld);
}

/** Follows a gate through its plan, and says at each step what is likely to come. Only speed depends on it. */
export class Forecast {
  private readonly ahead: GraphNode[];
  private readonly begun: GraphNode[] = [];
  private readonly unmet = new Set<GraphNode>();
  /** What came before the last fixer, and so is checked again at the end. */
  private disturbed: GraphNode[] = [];

  constructor(plan: GraphNode[]) {
    this.ahead = plan.filter((node) => callsIfHeld(node).length > 0);
  }

  atStartOf(node: GraphNode): ComingCalls {
    if (this.ahead[0] === node) this.begun.push(...this.ahead.splice(0, 1));
    return this.after(this.callsOf(node));
  }

  beforeFixerOf(node: GraphNode): ComingCalls {
    this.unmet.add(node);
    this.disturbed = this.begun.filter((other) => other !== node);
    return this.after(repeated(callsIfHeld(node), callsToFix));
  }

  atEnd(): ComingCalls {
    const all = rechecksOf(this.disturbed);
    return { all, soon: all };
  }

  private after(now: Action[]): ComingCalls {
    const { ahead, begun } = this;
    const lastFixer = ahead.findLastIndex((node) => this.seemsUnmet(node));
    const later = [
      ...ahead.flatMap((node) => this.callsOf(node)),
      ...rechecksOf(lastFixer < 0 ? this.disturbed : [...begun, ...ahead.slice(0, lastFixer)]),
    ];
    return { all: [...now, ...later], soon: [...now, ...later.slice(0, callsAhead)] };
  }

  private callsOf(node: GraphNode): Action[] {
    return repeated(callsIfHeld(node), this.seemsUnmet(node) ? 1 + callsToFix : 1);
  }

  /** One fixer may be a mere restart. After two, it is likely that nothing is in place yet. */
  private seemsUnmet(node: GraphNode): boolean {
    return this.unmet.size > 1 && node.kind === 'assurance' && node.fix !== undefined;
  }
}

function rechecksOf(nodes: GraphNode[]): Action[] {
  return nodes.filter(({ kind }) => kind === 'assurance').flatMap(callsIfHeld);
}

function callsIfHeld(node: GraphNode): Action[] {
  const action = node.kind === 'task' ? node.run : node.check;
  if (action.kind !== 'module' && action.kind !== 'feature') return [];
  return repeated([action], node.kind === 'task' ? 1 : (node.pool?.members.length ?? 1));
}

function repeated(calls: Action[], times: number): Action[] {
  return Array<Action[]>(times).fill(calls).flat();
}
