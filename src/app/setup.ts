/**
 * A global set-up for Playwright, Vitest and Jest: it runs the gate, and sets the variables. Under
 * `assure test` and `assure exec` the gate has run already.
 */
export default async function setup(config?: object): Promise<() => Promise<void>> {
  const leave = await (await import('./api.js')).enterGate();
  // Jest never calls the function that a set-up returns.
  if (config && 'testSequencer' in config) await leave();
  return leave;
}
