import { steeredRunner } from '../steered/define.js';

export const vitest = steeredRunner({
  name: 'vitest',
  title: 'Vitest',
  load: async () => (await import('./adapter.js')).adapter,
  merges: true,
});
