import { steeredRunner } from '../steered/define.js';

export const playwright = steeredRunner({
  name: 'playwright',
  title: 'Playwright',
  load: async () => (await import('./adapter.js')).adapter,
  merges: true,
});
