import { setTimeout as sleep } from 'node:timers/promises';
import type { ServerNote } from '../../../model/results.js';
import type { LiveService } from '../../../nodes/service/live-service.js';

/** How long a line takes to reach a log, and a crash to reach the shell around the server. */
const lagMs = 100;

/** Shards and suites may share a service, so whoever finds it dead first tells of that and restarts it. */
const restarts = new WeakMap<LiveService, Promise<void>>();

/** The services that one test runs against. */
export class TestServices {
  private readonly positions = new Map<LiveService, number>();

  /** `canRestart` says whether fixing is on for it. `warn` is told of a restart that failed. */
  constructor(
    private readonly services: LiveService[],
    private readonly options: { canRestart(name: string): boolean; warn(text: string): void },
  ) {}

  /** Waits until all are up. Gives a note for each that had died since the last test. */
  async begin(): Promise<ServerNote[]> {
    const deaths = this.services.flatMap((service) => this.deathOf(service, false));
    for (const service of this.services) {
      await restarts.get(service);
      this.positions.set(service, service.position);
    }
    return deaths;
  }

  async end(hasFailed: boolean): Promise<ServerNote[]> {
    if (hasFailed && this.services.length > 0) await sleep(lagMs);
    return this.services.flatMap((service): ServerNote[] => {
      const lines = hasFailed ? service.linesSince(this.positions.get(service) ?? 0) : [];
      const death = this.deathOf(service, hasFailed);
      if (death.length > 0 || lines.length === 0) return death;
      return [{ source: service.execution.node.name, kind: 'output', lines }];
    });
  }

  /** So that the run does not end in the middle of one. */
  static async restartsOf(services: LiveService[]): Promise<void> {
    for (const service of services) await restarts.get(service);
  }

  private deathOf(service: LiveService, looksClosely: boolean): ServerNote[] {
    if (restarts.has(service) || !service.hasDied(looksClosely)) return [];
    const source = service.execution.node.name;
    const note: ServerNote = {
      source,
      kind: 'died',
      lines: service.linesSince(0),
      log: service.log,
    };
    restarts.set(service, this.restart(service, source));
    return [note];
  }

  /** One that stays dead stays in `restarts`, and so is told of once. */
  private async restart(service: LiveService, name: string): Promise<void> {
    if (!this.options.canRestart(name)) return;
    const problem = await service.restart().catch(String);
    if (problem) this.options.warn(`${name} could not be started again: ${problem}`);
    else restarts.delete(service);
  }
}
