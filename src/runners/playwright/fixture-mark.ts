/** Set on the global object by `assure-preflight/playwright`, for the reporter to see. */
export const fixtureMark = Symbol.for('assure.playwright');

export const needsOurTest =
  "Playwright waits for a lock or a lease only in a `test` that is imported from 'assure-preflight/playwright'.";
