import { callsTeardown } from '../runners/steered/global-setup.js';

/**
 * A global set-up for a test runner: it runs the gate, and sets the variables. Under `assure test`
 * and `assure exec` the gate has run already.
 */
export default async function setup(config?: object): Promise<() => Promise<void>> {
  const leave = await (await import('./api.js')).enterGate();
  if (!callsTeardown(config)) await leave();
  return leave;
}
