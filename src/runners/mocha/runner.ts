import { steeredRunner } from '../steered/define.js';

export const mocha = steeredRunner({
  name: 'mocha',
  title: 'Mocha',
  load: async () => (await import('./adapter.js')).adapter,
});
