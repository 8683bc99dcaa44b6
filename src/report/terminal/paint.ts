import { isOn } from '../../model/words.js';
import type { Tone } from '../figures.js';
import { printable } from '../text.js';

export type Paint = Record<Tone | 'bold' | 'dim' | 'accent' | 'output', (text: string) => string>;

// eslint-disable-next-line no-control-regex
const colourCode = /(\x1b\[[\d;]*m)/;

/** FORCE_COLOR outranks NO_COLOR, as it does in Node itself. */
export function wantsColour(out: NodeJS.WriteStream, env: NodeJS.ProcessEnv): boolean {
  if (env.FORCE_COLOR) return isOn(env.FORCE_COLOR);
  return !env.NO_COLOR && out.isTTY === true && env.TERM !== 'dumb';
}

export function paintFor(colour: boolean): Paint {
  const style = (on: number, off: number) => (text: string) =>
    colour && text !== '' ? `\x1b[${on}m${text}\x1b[${off}m` : text;
  return {
    good: style(32, 39),
    warn: style(33, 39),
    bad: style(31, 39),
    idle: style(2, 22),
    accent: style(36, 39),
    bold: style(1, 22),
    dim: style(2, 22),
    output: colour ? keepingColours : printable,
  };
}

/** What user code printed keeps its colours, and no other control over the terminal. */
function keepingColours(text: string): string {
  const parts = text.split(colourCode).map((part, index) => (index % 2 ? part : printable(part)));
  return parts.join('') + (parts.length > 1 ? '\x1b[0m' : '');
}
