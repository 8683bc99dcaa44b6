import type { Action, Check, Fix, GraphNode } from '../model/definitions.js';

/** The check under the lock, the fixer, and the check after it. */
const callsToFix = 3;

/** What these nodes run if all is well, so that the processes for it can start early. */
export function callsIfHeld(nodes: GraphNode[]): Action[] {
  return nodes.flatMap((node) =>
    node.kind === 'task'
      ? repeated(node.run, 1)
      : repeated(node.check, node.pool?.members.length ?? 1),
  );
}

/** The same, before it is known what the gate will be asked for. */
export function likelyCalls(nodes: GraphNode[]): Action[] {
  return callsIfHeld(nodes.filter((node) => node.kind === 'assurance' && !node.onDemand));
}

/**
 * What is still to run once the check of `unmet` has said no. After an earlier fixer, it is likely that
 * nothing is in place yet. All that comes before the last fixer is checked again at the end.
 */
export function callsIfUnmet(plan: GraphNode[], unmet: GraphNode, isFirstFixer: boolean): Action[] {
  const later = plan.slice(plan.indexOf(unmet) + 1);
  const fixable = isFirstFixer ? [] : later.filter((node) => node.kind === 'assurance' && node.fix);
  const fixed = [unmet, ...fixable];
  const rechecked = plan
    .slice(0, plan.indexOf(fixable.at(-1) ?? unmet))
    .filter(({ kind }) => kind === 'assurance');
  return [
    ...callsIfHeld([...later, ...rechecked]),
    ...callsIfHeld(fixed).flatMap((call) => repeated(call, callsToFix)),
  ];
}

function repeated(action: Check | Fix, times: number): Action[] {
  return action.kind === 'module' || action.kind === 'feature'
    ? Array<Action>(times).fill(action)
    : [];
}
