import type { Variables } from '../../model/definitions.js';
import { markVariable } from '../cleanup/mark-variable.js';

let adopted: Variables = { ...process.env } as Variables;

/**
 * A process that was started before the gate takes on the variables that the gate has set. Only what assure
 * has changed is touched, so what a configuration file has set stays.
 */
export function adoptEnvironment(env: Variables): void {
  for (const name of Object.keys(adopted))
    if (!(name in env) && name !== markVariable) delete process.env[name];
  for (const [name, value] of Object.entries(env))
    if (adopted[name] !== value && name !== markVariable) process.env[name] = value;
  adopted = env;
}
