import { parse, type SyntaxNode, type Word } from 'unbash';

export interface SimpleCommand {
  text: string;
  words: Word[];
  /** It has no assignment, redirection or substitution: its words are all that there is to it. */
  isBare: boolean;
}

export interface ShellLine {
  commands: SimpleCommand[];
  /** Nothing but `&&` joins the commands. */
  isChain: boolean;
  /** The text of the parts that run only sometimes, or more than once. They are not in `commands`. */
  branches: string[];
}

export function parseLine(line: string): ShellLine {
  const { commands: statements, errors = [] } = parse(line);
  const found: ShellLine = { commands: [], isChain: statements.length === 1, branches: [] };
  const walk = (node: SyntaxNode): void => {
    const text = line.slice(node.pos, node.end);
    if (node.type === 'Command') {
      const words = [node.name ?? [], ...node.args].flat().filter((word) => word.type === 'Word');
      const isBare = node.prefix.length + node.redirects.length === 0 && !/[$`]/.test(text);
      found.commands.push({ text, words, isBare });
    } else if (node.type === 'AndOr' && !node.operators.includes('||')) node.commands.forEach(walk);
    else if (node.type === 'Statement' && !node.background) walk(node.command);
    else {
      found.isChain = false;
      if (node.type === 'Statement') walk(node.command);
      else if (node.type === 'Pipeline') node.commands.forEach(walk);
      else if (node.type === 'Subshell') node.body.commands.forEach(walk);
      else if (node.type !== 'AndOr') found.branches.push(text);
      else found.branches.push(...node.commands.map(({ pos, end }) => line.slice(pos, end)));
    }
  };
  if (errors.length > 0) return { commands: [], isChain: false, branches: [line] };
  statements.forEach(walk);
  return found;
}

/** The shell expands nothing in it: no variable, glob, brace or tilde. */
export function isLiteral({ text }: Word): boolean {
  return /^('[^']*'|"[^"$`]*"|[^'"$`*?[{~])*$/.test(text);
}

export function textOf(words: Word[]): string {
  return words.map(({ text }) => text).join(' ');
}

/** Its name, less a path into `node_modules/.bin`. */
export function programOf(word: Word | undefined): string {
  return word?.value.replace(/^.*node_modules\/\.bin\//, '') ?? '';
}
