import { schemesOf, urlPatternOf, type EngineName } from '../../nodes/database/engines/index.js';
import { text, type Shape } from '../../schema/shapes.js';

/** What holds a variable can be judged only when it is used. */
export function expandable(what: string, literal: RegExp): Shape<string> {
  return text(what, new RegExp(`\\$\\{|^(?:${literal.source})$`));
}

export function databaseUrl(names: EngineName[]): Shape<string> {
  return expandable(`a URL that starts with ${schemesOf(names)}`, urlPatternOf(names));
}
