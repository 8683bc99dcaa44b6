import { addArgs, packageOfCommand, steerOrPassOn } from '../steered/inside/preload.js';

steerOrPassOn(
  'mocha-preload.cjs',
  () => {
    const home = packageOfCommand(/^(.*\/mocha)\/bin\/_?mocha(?:\.js)?$/);
    const args = process.argv.slice(2);
    return home && !/^(init|--version|--help)$/.test(args[0] ?? '') ? { home, args } : undefined;
  },
  ({ added }) => addArgs(added),
);
