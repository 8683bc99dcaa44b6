const frame = /^\s+at .*(?::\d+\)?|\(<anonymous>\)|\(index \d+\))(?: \{)?$/;
const foreign = /node:|node_modules|[\\/]dist[\\/]lib[\\/]/;

/** The lines of a stack that point into the user's own files. */
export function usersFrames(error: unknown): string[] {
  const lines = String((error as Error | undefined)?.stack).split('\n');
  const place = /^\s+at .*:\d+|^(?:file:\/\/|[A-Z]:)?[\\/].*:\d+$/;
  return lines.filter((line) => place.test(line) && !foreign.test(line));
}

/**
 * Node ends the report of an uncaught error with a stack, the error's fields and its own version.
 * Of those, this keeps the first frame in the user's files, so that the message is near the end.
 */
export function withoutCrashNoise(lines: string[]): string[] {
  if (!/^Node\.js v\d+\.\d+\.\d+$/.test(lines.at(-1) ?? '')) return lines;
  // The fields are indented, and may hold the stack of a cause.
  let start = lines.length - 1;
  while (start > 0 && /^(\s|\}$|$)/.test(lines[start - 1] ?? '')) start--;
  const stack = lines.findIndex((line, index) => index >= start && frame.test(line));
  if (stack < 0) return lines;
  const rest = lines.slice(stack);
  const causes = rest.filter((line) => /^\s+\[cause\]: /.test(line));
  const place = rest.find((line) => frame.test(line) && /[\\/]/.test(line) && !foreign.test(line));
  const kept = [...lines.slice(0, stack), ...causes, ...(place ? [place.replace(/ \{$/, '')] : [])];
  return kept.filter((line) => line.trim() !== '');
}

/** Without the frames of Node, of libraries and of assure itself. */
export function withoutForeignFrames(lines: string[]): string[] {
  return lines.filter(
    (line) => !/^\s+at /.test(line) || !(foreign.test(line) || /\(<anonymous>\)$/.test(line)),
  );
}
