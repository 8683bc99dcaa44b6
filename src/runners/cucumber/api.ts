import { scenarioStack, type ScenarioHandle } from './scenario-handle.js';

/**
 * The pool member that this scenario leased with `@uses:POOL` or `@uses:ROLE=POOL`. A side scenario
 * also has its base's. Give the type of your members as `persona<Customer>('customer')`.
 */
export function persona<Fields extends object = Record<string, unknown>>(
  role: string,
): Fields & { id: string } {
  const { personas } = runningScenario('persona');
  if (Object.hasOwn(personas, role)) return personas[role] as Fields & { id: string };
  const held = Object.keys(personas).join(', ');
  throw new TypeError(
    `This scenario has no persona "${role}"${held && `, only ${held}`}. Tag it @uses:${role} or @uses:${role}=POOL.`,
  );
}

/** Runs the scenarios tagged `@on:NAME` now, and resolves after them. The payload must be JSON data. */
export async function trigger(name: string, payload?: unknown): Promise<void> {
  await runningScenario('trigger').trigger(name, payload);
}

/** In a side scenario: the payload that its base gave to `trigger`. */
export function event<Payload = unknown>(): Payload {
  const { event: received } = runningScenario('event');
  if (!received) throw new TypeError('event() works only in a scenario tagged @on:EVENT.');
  return received.payload as Payload;
}

function runningScenario(caller: string): ScenarioHandle {
  const stack = scenarioStack();
  const scenario = stack?.at(-1);
  if (scenario) return scenario;
  throw new TypeError(
    `${caller}() works only ${stack ? 'in a step, or a Before or After hook' : 'under `assure test`'}.`,
  );
}
