/** What one try of a check found. `error` means that it could not tell, so no fixer may run. */
export interface Answer {
  kind: 'holds' | 'unmet' | 'error';
  message: string;
  /** On an `unmet` that came from the exit code of a command, a script or `$`. Not for results. */
  exitCode?: number;
  /** Its program never started, so there is nothing to wait for. Not for results. */
  notStarted?: true;
  /** On a `holds`: a program of which the shell said "not found" on the way. Not for results. */
  notFound?: string;
}

export const yes = (message = ''): Answer => ({ kind: 'holds', message });
export const no = (message: string): Answer => ({ kind: 'unmet', message });
export const cannotTell = (message: string): Answer => ({ kind: 'error', message });
export const neverStarted = (message: string): Answer => ({
  ...cannotTell(message),
  notStarted: true,
});
