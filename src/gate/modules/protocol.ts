import type { Answer } from '../../model/answer.js';
import type { Variables } from '../../model/definitions.js';

export type ModuleRequest =
  | { type: 'describe'; paths: string[] }
  | { type: 'call'; path: string; member: 'check' | 'fix' | 'run' };

export type ModuleReply =
  /** One for each path, in order. Functions in the default export are `{ $function: true }`. */
  | { type: 'described'; exported?: unknown }
  | { type: 'unloadable'; message: string; line?: number }
  | { type: 'provide'; values: Variables }
  | { type: 'answer'; answer: Answer };
