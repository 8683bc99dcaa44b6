import { steeredRunner } from '../steered/define.js';
import { adapter } from './adapter.js';

export const jest = steeredRunner({
  name: 'jest',
  title: 'Jest',
  adapter,
});
