import type { Place } from './definitions.js';

/** `usage`: wrong arguments or definitions. `system`: assure could not do its job. */
export type FailureKind = 'usage' | 'system';

/** A failure that is told to the user in words, never with a stack trace. */
export class Failure extends Error {
  readonly kind: FailureKind;
  readonly place?: Place;
  readonly hint?: string;

  constructor(kind: FailureKind, message: string, details: { place?: Place; hint?: string } = {}) {
    super(message);
    this.kind = kind;
    this.place = details.place;
    this.hint = details.hint;
  }
}

/** The reason on the run's abort signal when an operating-system signal ended it. */
export class Interrupted extends Error {
  readonly signalNumber: number;

  constructor(signalName: string, signalNumber: number) {
    super(`interrupted by ${signalName}`);
    this.signalNumber = signalNumber;
  }
}

/** The message of anything thrown, with the causes that libraries wrap in it. */
export function messageOf(thrown: unknown): string {
  if (!(thrown instanceof Error)) return String(thrown);
  const inner: unknown = thrown instanceof AggregateError ? thrown.errors[0] : thrown.cause;
  const cause = inner === undefined || inner === thrown ? '' : messageOf(inner);
  if (thrown.message.includes(cause)) return thrown.message || thrown.name;
  return thrown.message ? `${thrown.message}: ${cause}` : cause;
}

/** The `code` of a system error, such as ENOENT. */
export function codeOf(thrown: unknown): string | undefined {
  const code = (thrown as { code?: unknown } | null | undefined)?.code;
  return typeof code === 'string' ? code : undefined;
}
