// What a shell says of its own accord starts with its name or its script's, and mostly a line number.

const fromShell = String.raw`^(?:\S*sh|\S[^:]*(?=: (?:eval: )?(?:line )?\d+: )): (?:(?:-c|eval): )?(?:(?:line )?\d+: )?(?:eval: )?`;
const notFound = new RegExp(`${fromShell}([^\\s:]+): (?:command )?not found$`);
const misread = new RegExp(
  `${fromShell}((?:.*: )?(?:[Ss]yntax error(?: near|: (?!operand|invalid arith)).*|[Bb]ad substitution|Illegal option .*|missing \`?\\]'?))$`,
);

/** The first program that the shell said it could not find. */
export function programNotFoundIn(lines: string[]): string | undefined {
  return lines.map((line) => notFound.exec(line)?.[1]).find(Boolean);
}

/** The shell's last words, if they say that it could not understand what it was to run. */
export function complaintIn(lines: string[]): string | undefined {
  // bash follows its complaint with the line in question.
  return lines
    .slice(-2)
    .map((line) => misread.exec(line)?.[1])
    .find(Boolean);
}
