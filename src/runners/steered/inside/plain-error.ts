/** Our stack would tell the user nothing. */
export function plainError(message: string): Error {
  return Object.assign(new Error(message), { stack: message });
}
