import { steeredRunner } from '../steered/define.js';
import { adapter } from './adapter.js';

export const mocha = steeredRunner({
  name: 'mocha',
  title: 'Mocha',
  adapter,
});
