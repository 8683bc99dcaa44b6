import { availableParallelism } from 'node:os';
import type { TestSpecification, Vitest } from 'vitest/node';

/** Before Vitest 4, each pool has limits of its own. */
interface PoolLimits {
  poolOptions?: Record<string, Record<string, number> | undefined>;
}

interface PoolOfPools {
  runTests(files: TestSpecification[], invalidates?: string[]): Promise<void>;
}

export function workersOf({ projects, config }: Vitest): number {
  const counts = projects.map((project) => {
    const own = { ...config, ...project.config } as typeof config & PoolLimits;
    const { maxForks, maxThreads = maxForks } = own.poolOptions?.[own.pool] ?? {};
    const most = maxThreads || project.config.maxWorkers || config.maxWorkers;
    return Number(most) || Math.max(1, availableParallelism() - 1);
  });
  return Math.max(...counts);
}

/** Lowers every limit of the user's to this one. */
export function limitWorkers({ projects, config }: Vitest, most: number): void {
  for (const own of new Set([config, ...projects.map((project) => project.config)])) {
    own.maxWorkers = Math.min(Number(own.maxWorkers || config.maxWorkers) || most, most);
    if (Reflect.get(own, 'minWorkers')) Reflect.set(own, 'minWorkers', 1);
    for (const limits of Object.values((own as PoolLimits).poolOptions ?? {}))
      for (const name of ['maxForks', 'maxThreads', 'minForks', 'minThreads'])
        if (limits?.[name]) limits[name] = Math.min(limits[name], most);
  }
}

/** Vitest 3 runs its pools at once, each with as many workers as are allowed. It makes them as it starts. */
export function runPoolsInTurn(vitest: Vitest): void {
  let pools: PoolOfPools | undefined;
  Object.defineProperty(vitest, 'pool', {
    get: () => pools,
    set(made: PoolOfPools | undefined) {
      pools = made && {
        ...made,
        async runTests(files, invalidates) {
          const turnOf = ({ project, pool }: TestSpecification): string =>
            `${project.config.sequence.groupOrder ?? 0} ${pool}`;
          const turns = [...new Set(files.map(turnOf))].sort((a, b) => parseInt(a) - parseInt(b));
          for (const turn of turns)
            await made.runTests(
              files.filter((file) => turnOf(file) === turn),
              invalidates,
            );
        },
      };
    },
  });
}
