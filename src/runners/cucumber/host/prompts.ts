/**
 * assure shows a worker's output a line at a time, and a prompt has no end of line. So while the
 * user's code is reading standard input, what it writes gets one.
 */
export function showPrompts(): void {
  const original = Object.getOwnPropertyDescriptor(process, 'stdin');
  Object.defineProperty(process, 'stdin', {
    ...original,
    get() {
      Object.defineProperty(process, 'stdin', original ?? {});
      for (const stream of [process.stdout, process.stderr]) endLinesOf(stream);
      return process.stdin;
    },
  });
}

function endLinesOf(stream: NodeJS.WriteStream): void {
  const write = stream.write.bind(stream) as (...args: unknown[]) => boolean;
  stream.write = (text: unknown, ...rest: unknown[]) => {
    const isPrompt = process.stdin.readableFlowing && typeof text === 'string' && /.$/.test(text);
    return write(isPrompt ? `${text}\n` : text, ...rest);
  };
}
