import type { Action, Check, Fix, GraphNode } from '../model/definitions.js';

/** The check under the lock, the fixer, the check after it, and the one at the end of the gate. */
const callsToFix = 4;

/** What these nodes run if all is well, so that the processes for it can start early. */
export function callsIfHeld(nodes: GraphNode[]): Action[] {
  return nodes.flatMap((node) =>
    node.kind === 'task'
      ? repeated(node.run, 1)
      : repeated(node.check, node.pool?.members.length ?? 1),
  );
}

/** The same where nothing is in place yet, which is likely once one fixer has had to run. */
export function callsIfUnmet(nodes: GraphNode[]): Action[] {
  const fixable = nodes.filter((node) => node.kind === 'assurance' && node.fix);
  return [
    ...callsIfHeld(nodes),
    ...callsIfHeld(fixable).flatMap((call) => repeated(call, callsToFix)),
  ];
}

function repeated(action: Check | Fix, times: number): Action[] {
  return action.kind === 'module' || action.kind === 'feature'
    ? Array<Action>(times).fill(action)
    : [];
}
