import { steeredRunner } from '../steered/define.js';
import { adapter } from './adapter.js';

export const playwright = steeredRunner({
  name: 'playwright',
  title: 'Playwright',
  adapter,
});
