import type { Member } from '../../model/definitions.js';

/** The running scenario, as `assure-preflight/cucumber` sees it. */
export interface ScenarioHandle {
  personas: Record<string, Member>;
  event?: { name: string; payload: unknown };
  trigger(name: string, payload: unknown): Promise<void>;
}

// On the global object, because steps may load another copy of this module than the worker's.
const key = Symbol.for('assure-preflight.scenarios');

/**
 * The scenarios under way in this worker, the running one last. There are several when sides run
 * on the worker of their base. Undefined outside a worker of assure's.
 */
export function scenarioStack(): ScenarioHandle[] | undefined {
  return Reflect.get(globalThis, key) as ScenarioHandle[] | undefined;
}

export function publishScenarioStack(stack: ScenarioHandle[]): void {
  Reflect.set(globalThis, key, stack);
}
