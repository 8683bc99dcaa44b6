import type { Member } from '../../../model/definitions.js';

export type Personas = Record<string, Member>;

// The user's import of assure and the hook that assure injects are different copies of this file.
const source = Symbol.for('assure.personas');

/** `current` gives the personas of the test that calls it. */
export function offerPersonas(
  current: () => Personas | undefined,
  global: object = globalThis,
): void {
  Reflect.set(global, source, current);
}

export function currentPersonas(): Personas {
  const current = Reflect.get(globalThis, source) as (() => Personas | undefined) | undefined;
  const personas = current?.();
  if (personas) return personas;
  const where = current ? 'in a test, or in a hook that runs for each test' : 'under `assure test`';
  throw new TypeError(`persona() works only ${where}.`);
}

export function personaIn<Fields>(personas: Personas, role: string): Fields & { id: string } {
  if (Object.hasOwn(personas, role)) return personas[role] as Fields & { id: string };
  const held = Object.keys(personas).join(', ');
  throw new TypeError(
    `This test has no persona "${role}"${held && `, only ${held}`}. Tag it @uses:${role} or @uses:${role}=POOL.`,
  );
}
