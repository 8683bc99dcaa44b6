import { steeredRunner } from '../steered/define.js';
import { adapter } from './adapter.js';

export const vitest = steeredRunner({
  name: 'vitest',
  title: 'Vitest',
  adapter,
});
