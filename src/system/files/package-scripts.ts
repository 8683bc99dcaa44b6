import { join } from 'node:path';
import { readText } from './io.js';

/** Empty if the folder has no package.json that can be read. */
export function manifestIn(folder: string): Record<string, unknown> {
  try {
    return Object(JSON.parse(readText(join(folder, 'package.json')))) as Record<string, unknown>;
  } catch {
    return {};
  }
}

export function packageScripts(folder: string): Map<string, string> {
  const entries = Object.entries(Object(manifestIn(folder).scripts) as Record<string, unknown>);
  return new Map(
    entries.filter((entry): entry is [string, string] => typeof entry[1] === 'string'),
  );
}

/** Whether any word of the command may be the name of a script. */
export function runsScripts(command: string): boolean {
  return /\b(npm|pnpm|yarn|bun|run-[sp]|concurrently)\b|\bnode --run\b/.test(command);
}

/** What runs when such a command has this word: the script, and those that npm runs around it. */
export function scriptsRunFor(word: string, scripts: Map<string, string>): string[] {
  const name = word.replace(/^npm:/, '');
  return [`pre${name}`, name, `post${name}`].flatMap((key) => scripts.get(key) ?? []);
}
