/** By what a runner gives its global set-up: whether it will call the function that this returns. Jest does not. */
export function callsTeardown(config?: object): boolean {
  return !(config && 'testSequencer' in config);
}
