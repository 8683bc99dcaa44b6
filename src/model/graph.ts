import type { Condition, GraphNode, Place } from './definitions.js';
import { Failure } from './failure.js';
import { compareText, didYouMean, formatPlace } from './words.js';

/** Assurances and tasks in one namespace. Building it proves that it can be run. */
export class Graph {
  private readonly byName = new Map<string, GraphNode>();
  /** Every node, each after all that it needs; ties go by name. */
  readonly nodes: GraphNode[];

  constructor(nodes: GraphNode[]) {
    for (const node of nodes) {
      const twin = this.byName.get(node.name);
      if (twin) {
        const places = `${formatPlace(twin.place)} and ${formatPlace(node.place)}`;
        throw new Failure('usage', `"${node.name}" is defined twice: in ${places}.`, {
          place: node.place,
        });
      }
      this.byName.set(node.name, node);
    }
    for (const node of nodes) this.requireKnown(node.needs, `"${node.name}" needs`, node.place);
    this.nodes = this.sorted();
    this.requireDistinctPorts();
  }

  get assurances(): Condition[] {
    return this.nodes.filter((node) => node.kind !== 'task');
  }

  get(name: string): GraphNode | undefined {
    return this.byName.get(name);
  }

  /** `asker` starts the sentence that reports an unknown name. */
  requireKnown(names: Iterable<string>, asker: string, place?: Place): void {
    for (const name of names) {
      if (this.byName.has(name)) continue;
      const advice = didYouMean(name, this.byName.keys());
      throw new Failure('usage', `${asker} "${name}", which is not defined.${advice}`, { place });
    }
  }

  /** The named nodes and all that they need, in the order to run them. */
  plan(names: Iterable<string>): GraphNode[] {
    const wanted = new Set(names);
    // A Set's iterator also visits what is added on the way.
    for (const name of wanted) this.byName.get(name)?.needs.forEach((need) => wanted.add(need));
    return this.nodes.filter((node) => wanted.has(node.name));
  }

  /** All that needs this node, directly or not. */
  dependantsOf(name: string): GraphNode[] {
    const reached = new Set([name]);
    return this.nodes.filter(
      (node) => node.needs.some((need) => reached.has(need)) && reached.add(node.name),
    );
  }

  private requireDistinctPorts(): void {
    const owners = new Map<string, string>();
    for (const { name, ports = [], place } of this.assurances) {
      for (const port of ports) {
        const owner = owners.get(port) ?? name;
        owners.set(port, name);
        if (owner === name) continue;
        throw new Failure('usage', `${port} is in the ports of both "${owner}" and "${name}".`, {
          place,
          hint: `Give each its own name, and pass it on in the command: ${port}=$OTHER_${port} npm start`,
        });
      }
    }
  }

  private sorted(): GraphNode[] {
    const waitingFor = new Map<GraphNode, Set<string>>();
    const dependants = new Map<string, GraphNode[]>();
    for (const node of this.byName.values()) {
      waitingFor.set(node, new Set(node.needs));
      dependants.set(node.name, []);
    }
    for (const [node, needs] of waitingFor) {
      for (const need of needs) dependants.get(need)?.push(node);
    }
    const lastNameFirst = (a: GraphNode, b: GraphNode): number => compareText(b.name, a.name);
    const ready = [...this.byName.values()].filter((node) => node.needs.length === 0);
    ready.sort(lastNameFirst);
    const order: GraphNode[] = [];
    for (let node = ready.pop(); node; node = ready.pop()) {
      order.push(node);
      waitingFor.delete(node);
      const before = ready.length;
      for (const dependant of dependants.get(node.name) ?? []) {
        const needs = waitingFor.get(dependant);
        if (needs?.delete(node.name) && needs.size === 0) ready.push(dependant);
      }
      if (ready.length > before) ready.sort(lastNameFirst);
    }
    if (waitingFor.size > 0) throw this.cycleAmong(waitingFor);
    return order;
  }

  /** Every stuck node waits for another stuck one, so following them must come round. */
  private cycleAmong(stuck: Map<GraphNode, Set<string>>): Failure {
    const path = new Set<GraphNode>();
    let node = [...stuck.keys()].sort((a, b) => compareText(a.name, b.name))[0];
    while (node && !path.has(node)) {
      path.add(node);
      const [next = ''] = stuck.get(node) ?? [];
      node = this.byName.get(next);
    }
    const walked = [...path];
    const cycle = walked.slice(walked.findIndex((step) => step === node));
    const names = [...cycle, ...cycle.slice(0, 1)].map((step) => step.name).join(' → ');
    const places = cycle.map((step) => `\n  ${step.name}: ${formatPlace(step.place)}`).join('');
    return new Failure('usage', `These need each other in a cycle: ${names}${places}`, {
      place: node?.place,
    });
  }
}
