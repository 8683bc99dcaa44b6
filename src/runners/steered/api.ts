import { currentPersonas, personaIn } from './inside/personas.js';

/**
 * The pool member that this test leased with `@uses:POOL` or `@uses:ROLE=POOL`. Give the type of your
 * members as `persona<Customer>('customer')`.
 */
export function persona<Fields extends object = Record<string, unknown>>(
  role: string,
): Fields & { id: string } {
  return personaIn<Fields>(currentPersonas(), role);
}
