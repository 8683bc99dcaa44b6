import { requireIn } from '../steered/inside/plugins.js';
import { addArgs, packageOfCommand, steerOrPassOn } from '../steered/inside/preload.js';
import type { RunnerSettings } from '../steered/protocol.js';
import { aroundCall } from './instance.js';
import { steer } from './steering.js';

const runsNoTest = /^(list|init|bench|--(version|help|clearCache|merge-?[rR]eports)(=.*)?)$/;
const [, , subcommand = ''] = process.argv;
const hasSubcommand = /^(run|watch|dev)$/.test(subcommand);

/** Vitest refuses a flag that is given twice, so the user's own stands. */
function flagsFor({ home, args, workers, retry, bail, inspector }: RunnerSettings): string[] {
  const { version } = requireIn(home)('./package.json') as { version: string };
  const flags = {
    maxWorkers: workers,
    minWorkers: workers !== undefined && parseInt(version) < 4 ? 1 : undefined,
    retry,
    bail: bail ? 1 : undefined,
    testTimeout: inspector && 0,
    hookTimeout: inspector && 0,
  };
  const given = args.map((word) =>
    /^--([\w-]+)/.exec(word)?.[1]?.replaceAll('-', '').toLowerCase(),
  );
  return [
    ...(subcommand === 'run' || given.includes('run') ? [] : ['--run']),
    ...Object.entries(flags)
      .filter(([name, value]) => value !== undefined && !given.includes(name.toLowerCase()))
      .map(([name, value]) => `--${name}=${value}`),
  ];
}

steerOrPassOn(
  'vitest-preload.cjs',
  () => {
    const home = packageOfCommand(/^(.*\/vitest)\/vitest\.mjs$/);
    const args = process.argv.slice(hasSubcommand ? 3 : 2);
    const isOther =
      runsNoTest.test(subcommand) ||
      args.some((word) => word.startsWith('--') && runsNoTest.test(word));
    return home && !isOther ? { home, args } : undefined;
  },
  (settings) => {
    addArgs({ first: [], last: [...settings.added.last, ...flagsFor(settings)] });
    // If this fails, the rejection ends the process before a test has started.
    void aroundCall(settings.home, 'start', (vitest, start, [filters]) =>
      steer(vitest, start, filters as string[]),
    );
  },
);
