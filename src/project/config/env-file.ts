import { parse } from 'dotenv';
import type { DeclaredVariable } from '../../model/definitions.js';
import { Failure } from '../../model/failure.js';
import { lineFinder } from '../text-file.js';

type Assignment = Pick<DeclaredVariable, 'name' | 'value' | 'place'>;

const assignment = /^\s*(?:export\s+)?([\w.-]+)(?:\s*=|:\s)(.*)/s;

/** One line, or several where a quoted value goes on. */
const statement = /^(?:[^\n#='"`]+[=:][ \t]*(['"`])(?:\\\1|(?!\1)[^])*\1(?=[ \t]*(?:#|$)))?.*/gm;

/** Reads a file as dotenv does, but refuses the lines that dotenv would skip or cut short. */
export function parseEnvFile(text: string, file: string): Assignment[] {
  const lineAt = lineFinder(text);
  const variables = new Map<string, Assignment>();
  for (const { 0: written, 1: quote, index } of text.matchAll(statement)) {
    if (/^\s*(#|$)/.test(written)) continue;
    const place = { file, line: lineAt(index) };
    // No message quotes the line: it may hold a secret.
    const refuse = (message: string, hint?: string): never => {
      throw new Failure('usage', message, { place, hint });
    };
    const [, name, rest = ''] = assignment.exec(written) ?? [];
    if (name === undefined) return refuse(`Line ${place.line} of ${file} is not NAME=value.`);
    if (name === '__proto__') refuse(`${name} is a reserved name.`);
    if (!quote && /^\s*['"`“‘]/.test(rest) && !/^\s*(['"`]).*\1\s*$/.test(rest)) {
      refuse(`The value of ${name} must end with the straight quote that it starts with.`);
    }
    if (!quote && /^[^#]*(?<!\s)#/.test(rest)) {
      const hint = 'Put the value in quotes, or a space before the comment.';
      refuse(`The value of ${name} has a # that may or may not start a comment.`, hint);
    }
    variables.set(name, { name, value: parse(written)[name] ?? '', place });
  }
  return [...variables.values()];
}
