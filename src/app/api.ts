import { Interrupted } from '../model/failure.js';
import type { RunResult } from '../model/results.js';
import { gateCommand } from './gate.js';
import type { GateOptions, RunOptions, TestOptions } from './options.js';
import { perform, type Command } from './perform.js';
import { testCommand } from './run-tests/command.js';

export { enterGate } from './enter-gate.js';

export function gate(options: GateOptions): Promise<RunResult> {
  return silently(gateCommand(options), options);
}

export function tests(options: TestOptions): Promise<RunResult> {
  return silently(testCommand(options), options);
}

async function silently(command: Command, options: RunOptions): Promise<RunResult> {
  const ending = new AbortController();
  const interrupt = (): void => ending.abort(new Interrupted('its abort signal', 2));
  if (options.signal?.aborted) interrupt();
  options.signal?.addEventListener('abort', interrupt);
  const result = await perform(command, { ...options, signal: ending.signal }, { emit() {} });
  options.signal?.removeEventListener('abort', interrupt);
  // Exactly the document that --json prints.
  return JSON.parse(JSON.stringify(result)) as RunResult;
}
