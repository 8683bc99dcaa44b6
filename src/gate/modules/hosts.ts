/** Does nothing: `callModule` starts its own process. It goes with its last caller. */
export class ModuleHosts {
  constructor(..._: unknown[]) {}
  announce(..._: unknown[]): void {}
  yieldTo(..._: unknown[]): void {}
  expect(..._: unknown[]): void {}
  async close(): Promise<void> {}
}
