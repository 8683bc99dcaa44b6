import { steeredRunner } from '../steered/define.js';

export const jest = steeredRunner({
  name: 'jest',
  title: 'Jest',
  load: async () => (await import('./adapter.js')).adapter,
  merges: true,
});
