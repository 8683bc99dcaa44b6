/** What one try of a check found. `error` means that it could not tell, so no fixer may run. */
export interface Answer {
  kind: 'holds' | 'unmet' | 'error';
  message: string;
}

export const yes = (message = ''): Answer => ({ kind: 'holds', message });
export const no = (message: string): Answer => ({ kind: 'unmet', message });
export const cannotTell = (message: string): Answer => ({ kind: 'error', message });
