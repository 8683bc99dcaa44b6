import { addArgs, packageOfCommand, steerOrPassOn } from '../steered/inside/preload.js';
import { steer } from './steering.js';

const runsNoTest = /^--(listTests|showConfig|clearCache|version|help)$/;

steerOrPassOn(
  'jest-preload.cjs',
  () => {
    const home = packageOfCommand(/^(.*\/jest(?:-cli)?)\/bin\/jest\.js$/);
    const args = process.argv.slice(2);
    return home && !args.some((word) => runsNoTest.test(word)) ? { home, args } : undefined;
  },
  (settings) => {
    addArgs(settings.added);
    steer(settings);
  },
);
