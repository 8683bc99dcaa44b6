/** A short, stable name for any text. */
export function digest(text: string, length: number = 16): string {
  // Not imported: loading it would put off the start of a suite's first process.
  return process.getBuiltinModule('node:crypto').hash('sha256', text).slice(0, length);
}
