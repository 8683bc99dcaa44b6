import { addArgs, packageOfCommand, steerOrPassOn } from '../../steered/inside/preload.js';
import { steer } from './steering.js';

steerOrPassOn(
  'cucumber-preload.cjs',
  () => {
    const home = packageOfCommand(/^(.*\/@cucumber\/cucumber)\/bin\/cucumber[.-]js$/);
    return home ? { home, args: process.argv.slice(2) } : undefined;
  },
  ({ added, home }) => {
    addArgs(added);
    steer(home);
  },
);
