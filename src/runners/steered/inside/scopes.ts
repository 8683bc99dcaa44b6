import type { Scope, ScopedTest } from '../../../suite/test-scopes.js';
import { Link } from './link.js';
import { plainError } from './plain-error.js';

export interface BegunTest {
  /** Throws what fails the test, such as a transaction that it left open. */
  end(hasFailed: boolean): Promise<void>;
  /** For a test whose end will never come. */
  abandon(): void;
}

export async function enterScope(scope: Scope): Promise<void> {
  const link = new Link();
  await link.call('enterScope', scope).finally(() => link.close());
}

/** Throws, with the reason, if the test must not run. */
export async function beginTest(test: ScopedTest): Promise<BegunTest> {
  const link = new Link();
  const refusal = await link.call('beginTest', test);
  if (refusal) {
    link.close();
    throw plainError(refusal);
  }
  return {
    async end(hasFailed) {
      const fault = await link.call('endTest', hasFailed).finally(() => link.close());
      if (fault) throw plainError(fault);
    },
    abandon: () => link.close(),
  };
}

/** Does work whose writes no undo of a file or a test removes. Throws if they cannot be kept. */
export async function lasting<T>(writer: string, work: () => Promise<T>): Promise<T> {
  const link = new Link();
  try {
    await link.call('beginLasting', writer);
    const done = await work();
    const fault = await link.call('endLasting');
    if (fault) throw plainError(fault);
    return done;
  } finally {
    link.close();
  }
}

/** Gives each `describe` a key of its own, since two may have one title. */
export function scopeKeys(): (suite: object) => string {
  const keys = new Map<object, string>();
  return (suite) => keys.get(suite) ?? (keys.set(suite, String(keys.size)).get(suite) as string);
}
