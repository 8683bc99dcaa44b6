// cucumber-js gives random ids to all that it reads. Here they become ids on which every process agrees.
import fs from 'node:fs';
import { join } from 'node:path';
import type { Envelope } from '@cucumber/messages';
import { runId } from '../protocol.js';

export const messagesName = 'messages.ndjson';

// Taken before a suite can fake them.
const { openSync, writeSync } = fs;

const isId = /^id$|Ids?$/;

export class StableIds {
  private readonly stable = new Map<string, string>();
  private readonly own = new Map<string, string>();
  private readonly counts = new Map<string, number>();

  /** Takes the messages of one process, in order. */
  learn(envelope: Envelope): void {
    const { gherkinDocument, pickle, stepDefinition, hook, parameterType, testRunStarted } =
      envelope;
    const definition = stepDefinition ?? hook;
    const { uri = '', location } = definition?.sourceReference ?? {};
    // From a sandbox, the path to a file outside the repository differs.
    const place = definition && `${uri.replace(/.*[\\/]/, '')}:${location?.line}`;
    const scope = (gherkinDocument ?? pickle)?.uri ?? place ?? parameterType?.name;
    if (testRunStarted?.id) this.stable.set(testRunStarted.id, runId);
    if (scope === undefined) return;
    JSON.stringify(envelope, (key, value: unknown) => {
      if (key === 'id' && typeof value === 'string') this.name(value, scope);
      return value;
    });
  }

  /** A message of this process as a line with stable ids. */
  lineOf(envelope: Envelope): string {
    return JSON.stringify(envelope, renaming(this.stable));
  }

  /** Any process's line as a message with the ids of this one. */
  envelopeOf(line: string): Envelope {
    return JSON.parse(line, renaming(this.own)) as Envelope;
  }

  private name(id: string, scope: string): void {
    if (this.stable.has(id)) return;
    const count = this.counts.get(scope) ?? 0;
    this.counts.set(scope, count + 1);
    this.stable.set(id, `${scope}#${count}`);
    this.own.set(`${scope}#${count}`, id);
  }
}

function renaming(ids: Map<string, string>): (key: string, value: unknown) => unknown {
  const renamed = (id: unknown): unknown => ids.get(id as string) ?? id;
  return (key, value) =>
    !isId.test(key) ? value : Array.isArray(value) ? value.map(renamed) : renamed(value);
}

/** Writes each message that it is given to a file in each of the folders. */
export function messageWriter(folders: string[]): (envelope: Envelope) => void {
  const files = folders.map((folder) => openSync(join(folder, messagesName), 'w'));
  const ids = new StableIds();
  return (envelope) => {
    if (files.length === 0) return;
    ids.learn(envelope);
    const line = `${ids.lineOf(envelope)}\n`;
    for (const file of files) writeSync(file, line);
  };
}
