// What a shard records for the user's reporters: a file with a line of JSON for each event.
import { appendFileSync, existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { inspect, types } from 'node:util';
import { writing } from './writing.js';

const fileName = 'events.jsonl';

/** Names the JSON list of every start's `replayFolder`, in the process that reports on them. */
export const foldersVariable = 'ASSURE_REPLAY_FOLDERS';

/** Written at once, so that a shard which is interrupted leaves all that it had run. */
export function record(folder: string, event: unknown): void {
  writing(() => appendFileSync(join(folder, fileName), `${asJson(event)}\n`));
}

/** The events of each start. */
export function recorded<Event>(): Event[][] {
  return (JSON.parse(process.env[foldersVariable] ?? '[]') as string[]).map((folder) => {
    const file = join(folder, fileName);
    const lines = existsSync(file) ? readFileSync(file, 'utf8').split('\n').slice(0, -1) : [];
    return lines.map((line) => JSON.parse(line, withErrors) as Event);
  });
}

/** An error may hold anything: cycles, big integers, other errors. */
function asJson(event: unknown): string {
  const path: { given: unknown; shown: unknown }[] = [];
  return JSON.stringify(event, function (this: Record<string, unknown>, key, value: unknown) {
    if (typeof value === 'bigint') return inspect(value);
    const given = this[key];
    const isError = types.isNativeError(given) || given instanceof Error;
    if (!isError && (typeof value !== 'object' || value === null)) return value;
    while (path.length > 0 && path.at(-1)?.shown !== this) path.pop();
    if (path.some((outer) => outer.given === given)) return '[Circular]';
    const shown = isError ? describeError(given) : value;
    path.push({ given, shown });
    return shown;
  });
}

interface DescribedError {
  $error: Record<string, unknown>;
  shown: Record<string, unknown>;
}

function describeError(error: Error): DescribedError {
  const { name, message, stack, cause } = error;
  const { errors } = error as Partial<AggregateError>;
  return { $error: { name, message, stack, cause, errors }, shown: { ...error } };
}

function withErrors(_key: string, value: unknown): unknown {
  const { $error: hidden, shown } = Object(value) as Partial<DescribedError>;
  if (!hidden) return value;
  const error = Object.assign(new Error(), shown);
  for (const [key, own] of Object.entries(hidden))
    if (!Object.hasOwn(shown ?? {}, key))
      Object.defineProperty(error, key, { value: own, writable: true, configurable: true });
  return error;
}
