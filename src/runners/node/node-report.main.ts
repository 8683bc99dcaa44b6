// Stands before one of the user's reporters, and gives it the events of all the shards as one run.
import { createRequire } from 'node:module';
import { isAbsolute, join, resolve } from 'node:path';
import { Readable } from 'node:stream';
import { pathToFileURL } from 'node:url';
import { builtin } from '../../system/builtin.js';
import { recorded } from '../steered/inside/recording.js';
import { asOneRun, type NodeEvent } from './one-run.js';

type NodeReporter = (events: AsyncIterable<NodeEvent>) => AsyncIterable<unknown>;

export function replayTo(name: string): NodeReporter {
  return async function* (own) {
    const ofCoverage: NodeEvent[] = [];
    for await (const event of own) {
      const isThreshold =
        event.type === 'test:diagnostic' && /coverage/.test(event.data.message ?? '');
      if (event.type === 'test:coverage' || isThreshold) ofCoverage.push(event);
    }
    const events = Readable.from(asOneRun(recorded<NodeEvent>(), ofCoverage));
    yield* events.compose(await reporterNamed(name));
  };
}

/** As Node finds it. */
async function reporterNamed(name: string): Promise<NodeJS.ReadWriteStream> {
  let found: unknown = Reflect.get(builtin('node:test/reporters'), name);
  if (!found) {
    const path = /^\.\.?[\\/]/.test(name) || isAbsolute(name) ? resolve(name) : undefined;
    const url = /^(file|data):/.test(name)
      ? name
      : pathToFileURL(path ?? createRequire(join(process.cwd(), '_')).resolve(name)).href;
    const module = (await import(url)) as { default?: unknown };
    found = module.default ?? module;
  }
  const { prototype } = found as { prototype?: object };
  const isClass = prototype && Object.hasOwn(prototype, 'constructor');
  return (isClass ? new (found as new () => unknown)() : found) as NodeJS.ReadWriteStream;
}
