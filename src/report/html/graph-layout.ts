export const box = { height: 44, gap: 14, columnGap: 44 };

/** An edge that skips a column gets a thin slot there, so that it never runs behind a box. */
const passHeight = 2;

interface Linked {
  name: string;
  needs: string[];
}

export interface Cell<Node> {
  /** Undefined where an edge only passes through. */
  node?: Node;
  /** The node itself, or the one from which the passing edge comes. */
  origin: Node;
  /** The slots in the column before that lead here. */
  from: Cell<Node>[];
  x: number;
  /** Of its middle. */
  y: number;
  width: number;
}

export interface Drawing<Node> {
  slots: Cell<Node>[];
  width: number;
  height: number;
}

/** Lays nodes out from left to right, each one column after the last that it needs. */
export function layOut<Node extends Linked>(
  nodes: Node[],
  widthOf: (node: Node) => number,
): Drawing<Node> {
  const columns = columnsOf(nodes);
  const heightOf = (slot: Cell<Node>): number => (slot.node ? box.height : passHeight) + box.gap;
  const total = (column: Cell<Node>[]): number => column.reduce((sum, s) => sum + heightOf(s), 0);
  const height = Math.max(...columns.map(total));
  const pull = ({ from }: Cell<Node>): number =>
    from.reduce((sum, slot) => sum + slot.y, 0) / Math.max(1, from.length);
  let x = 1;
  for (const column of columns) {
    const width = Math.max(...column.map((slot) => (slot.node ? widthOf(slot.node) : 0)));
    column.sort((a, b) => pull(a) - pull(b));
    let [top, below] = [0, total(column)];
    for (const slot of column) {
      // As level with what it needs as the slots above and below it allow.
      const wanted =
        slot.from.length > 0 ? pull(slot) - heightOf(slot) / 2 : (height - total(column)) / 2;
      top = Math.min(Math.max(top, wanted), height - below);
      Object.assign(slot, { x, y: Math.round(top + heightOf(slot) / 2), width });
      top += heightOf(slot);
      below -= heightOf(slot);
    }
    x += width + box.columnGap;
  }
  return { slots: columns.flat(), width: x - box.columnGap + 1, height };
}

function columnsOf<Node extends Linked>(nodes: Node[]): Cell<Node>[][] {
  const byName = new Map(nodes.map((node) => [node.name, node]));
  const columns: Cell<Node>[][] = [];
  /** Each node's own slot, followed by those that its edges pass through. */
  const trails = new Map<Node, { depth: number; slots: Cell<Node>[] }>();
  const add = (depth: number, origin: Node, from: Cell<Node>[], node?: Node): Cell<Node> => {
    const slot = { node, origin, from, x: 0, y: 0, width: 0 };
    (columns[depth] ??= []).push(slot);
    return slot;
  };
  const place = (node: Node): void => {
    if (trails.has(node)) return;
    const trail = { depth: 0, slots: [] as Cell<Node>[] };
    trails.set(node, trail);
    const needs = node.needs.flatMap((name) => byName.get(name) ?? []);
    needs.forEach(place);
    trail.depth = Math.max(-1, ...needs.map((need) => trails.get(need)?.depth ?? 0)) + 1;
    const from = needs.flatMap((need) => {
      const { depth = 0, slots = [] } = trails.get(need) ?? {};
      while (depth + slots.length < trail.depth) {
        slots.push(add(depth + slots.length, need, slots.slice(-1)));
      }
      return slots[trail.depth - depth - 1] ?? [];
    });
    trail.slots.push(add(trail.depth, node, from, node));
  };
  nodes.forEach(place);
  return columns;
}
