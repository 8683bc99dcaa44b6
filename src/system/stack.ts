/** The lines of a stack that point into the user's own files. */
export function usersFrames(error: unknown): string[] {
  const lines = String((error as Error | undefined)?.stack).split('\n');
  const place = /^\s+at .*:\d+|^(?:file:\/\/|[A-Z]:)?[\\/].*:\d+$/;
  return lines.filter(
    (line) => place.test(line) && !/node:|node_modules|[\\/]dist[\\/]lib[\\/]/.test(line),
  );
}
