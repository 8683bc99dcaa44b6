/** The runner prints what is thrown in it, and on a full disk our stack would tell the user nothing. */
export function writing(write: () => void): void {
  try {
    write();
  } catch (error) {
    const message = `assure cannot write its record of the run: ${(error as Error).message}`;
    throw Object.assign(new Error(message), { stack: message });
  }
}
