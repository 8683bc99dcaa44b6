// Keeps every run but the first away from the developer's own servers.
import { existsSync, readFileSync } from 'node:fs';
import type { Variables } from '../../model/definitions.js';
import type { ConfigChange } from '../../project/config/edit.js';
import { scratchPath } from '../../system/files/scratch.js';
import { toolOutputSync } from '../../system/process/spawn.js';
import { addressOf, isLocal, partsOf } from '../../system/routing/addresses.js';
import { fenceVariables, Localhost } from '../../system/routing/localhost.js';
import { whyNoFence } from '../../system/routing/self-test.js';
import type { SurveyOrders } from '../../system/routing/survey.js';
import type { Hints } from './hints.js';

/** The servers that were listening on this machine before any test ran. */
export class OwnServers {
  /** The other machines that the project's own run reached. */
  remotes: string[] = [];
  private readonly atFirst = new Set(listeningAddresses());
  private fenceTest?: Promise<(string | undefined)[]>;
  /** Nothing is routed in it. It only brings the survey into each Node process. */
  private readonly localhost = new Localhost(
    { folder: scratchPath('localhost'), holds: scratchPath('holds'), guarded: [], sockets: {} },
    () => undefined,
  );

  constructor(private readonly hints: Hints) {}

  has(address: string): boolean {
    return this.atFirst.has(address);
  }

  allow(address: string): void {
    this.atFirst.delete(address);
  }

  /** Without one, nothing keeps a client that is not Node from a server that is not replaced. */
  hasFence(): Promise<boolean> {
    this.fenceTest ??= Promise.all([whyNoFence(false), whyNoFence(false, true)]);
    return this.fenceTest.then((whys) => !whys.some(Boolean));
  }

  async limitsOn(run: {
    changes: ConfigChange[];
    isOwn?: boolean;
    decoys?: Record<string, number>;
  }): Promise<Omit<SurveyOrders, 'file'> & { variables: Variables }> {
    const variables = this.localhost.variables();
    if (run.isOwn) return { variables, diverted: {} };
    const live = listeningAddresses().filter((address) => this.has(address));
    // A fence denies a port on every host, so it is only for those of databases.
    const ports = live.flatMap((one) => (this.hints.engineAt(one) ? partsOf(one).port : []));
    const isFenced = ports.length > 0 && (await this.hasFence());
    return {
      variables: { ...variables, ...fenceVariables(isFenced ? { ports, sockets: [] } : undefined) },
      diverted: { ...Object.fromEntries(live.map((address) => [address, 0])), ...run.decoys },
      remotes: this.remotes.filter((address) => !isLocal(address)),
      guessed: run.changes.flatMap(({ path: [kind, name = ''] }) =>
        kind === 'databases' ? name : [],
      ),
    };
  }
}

/** Read from the system's table, so that no server is disturbed. */
function listeningAddresses(): string[] {
  const tables = ['/proc/net/tcp', '/proc/net/tcp6'].filter((path) => existsSync(path));
  const [text, pattern, radix] =
    tables.length > 0
      ? [tables.map((path) => readFileSync(path, 'utf8')).join(), /:(\w{4}) \w+:0000 0A /g, 16]
      : [toolOutputSync('netstat', ['-an']) ?? '', /[.:](\d+) +\S+ +LISTEN/g, 10];
  return [...text.matchAll(pattern)].map(([, port = '']) => addressOf('', parseInt(port, radix)));
}
