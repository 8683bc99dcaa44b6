import { posix } from 'node:path';
import { printable } from '../text.js';

/** HTML that is safe to place in a page as it is. */
export class Markup {
  constructor(readonly html: string) {}
}

export type Content = Markup | string | number | false | undefined | Content[];

/** A template in which every value is escaped, unless it is itself markup. */
export function markup(parts: TemplateStringsArray, ...values: Content[]): Markup {
  return new Markup(parts.reduce((html, part, index) => html + htmlOf(values[index - 1]) + part));
}

function htmlOf(content: Content): string {
  if (content instanceof Markup) return content.html;
  if (Array.isArray(content)) return content.map(htmlOf).join('');
  if (content === false || content === undefined) return '';
  return printable(String(content)).replace(/[&<>"']/g, (sign) => `&#${sign.charCodeAt(0)};`);
}

/** A relative URL, whatever the path holds. */
export function linkTo(toRoot: string, path: string): string {
  return `./${posix.join(toRoot, path).split('/').map(encodeURIComponent).join('/')}`;
}
