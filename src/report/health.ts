import type { RunResult } from '../model/results.js';
import { exitCodes, holds } from '../model/verdict.js';

/** One finished run of the checks. */
export interface Reading {
  at: Date;
  result: RunResult;
}

export type Health = 'starting' | 'healthy' | 'unhealthy';

/** Silence is not health: it takes at least one assurance, and all of them holding. */
export function healthOf(reading: Reading | undefined): Health {
  if (!reading) return 'starting';
  const { exitCode, error, assurances } = reading.result;
  const proven = assurances.length > 0 && assurances.every(holds);
  return proven && exitCode === exitCodes.ok && !error ? 'healthy' : 'unhealthy';
}

/** The body of `/health`: the usual JSON document, with two more fields. */
export function renderHealthJson(reading: Reading | undefined): string {
  const document = {
    version: 1,
    status: healthOf(reading),
    checkedAt: reading?.at.toISOString() ?? null,
    ...reading?.result,
  };
  return `${JSON.stringify(document, null, 2)}\n`;
}
