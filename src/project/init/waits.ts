// wait-on and start-server-and-test, whose resources become probes.
import type { Variables } from '../../model/definitions.js';
import type { ProbeConfig } from '../config-types.js';
import type { Package } from './packages.js';

/** Undefined for what is no resource, or one that no probe can ask. */
export function probeOf(resource: string): ProbeConfig | undefined {
  const [, port, path = ''] = /^(?:localhost|127\.0\.0\.1)?:?(\d+)(\/.*)?$/.exec(resource) ?? [];
  if (port) return { http: `http://localhost:${port}${path}` };
  const [, host = 'localhost', tcpPort] = /^tcp:(?:([^:]+):)?(\d+)$/.exec(resource) ?? [];
  if (tcpPort) return { tcp: `${host}:${tcpPort}` };
  const url = resource.replace(/^(https?)-(?:get|head):/, '$1:');
  if (/^https?:\/\/(?!unix:)/.test(url)) return { http: url };
  return /^file:/.test(resource) ? { file: resource.slice('file:'.length) } : undefined;
}

export function probesOfWaitOn([program, ...rest]: string[]): ProbeConfig[] | undefined {
  if (program !== 'wait-on' || rest.some((word) => /^(-[rc]|--(reverse|config))/.test(word)))
    return undefined;
  const takesValue =
    /^(-[dtiws]|--(delay|timeout|interval|window|simultaneous|httpTimeout|tcpTimeout))$/;
  const resources = rest.filter(
    (word, at) => !word.startsWith('-') && !takesValue.test(rest[at - 1] ?? ''),
  );
  const probes = resources.map(
    (resource) => probeOf(resource) ?? (resource.includes(':') ? undefined : { file: resource }),
  );
  const isWhole = probes.length > 0 && probes.every((probe) => probe !== undefined);
  // wait-on takes any certificate.
  return isWhole ? probes.map(insecure) : undefined;
}

function insecure(probe: ProbeConfig): ProbeConfig {
  return 'http' in probe && probe.http.startsWith('https:') ? { ...probe, insecure: true } : probe;
}

export interface ServersAndTest {
  servers: { start: string; probes: ProbeConfig[] }[];
  test: string;
}

/** Its arguments are `[START] URL [START URL…] [TEST]`, and a command may be the name of a script. */
export function serversAndTestOf(
  { scripts }: Package,
  [program = '', ...rest]: string[],
  env: Variables,
): ServersAndTest | undefined {
  if (!/^(start-server-and-test|start-test|server-test)$/.test(program)) return undefined;
  const status = /^--expect(ed)?$/.test(rest[0] ?? '')
    ? Number(rest.splice(0, 2)[1])
    : ['2xx' as const, 304];
  const asCommand = (word: string): string => (word in scripts ? `npm run ${word}` : word);
  const servers: ServersAndTest['servers'] = [];
  let command: string | undefined;
  for (const word of rest) {
    const probes = word.split('|').map(probeOf);
    if (probes.every((probe) => probe !== undefined)) {
      const expecting = probes
        .map((probe) => ('http' in probe ? { ...probe, status } : probe))
        .map((probe) => (env.START_SERVER_AND_TEST_INSECURE ? insecure(probe) : probe));
      servers.push({ start: asCommand(command ?? 'start'), probes: expecting });
      command = undefined;
    } else if (command !== undefined || word.startsWith('-')) return undefined;
    else command = word;
  }
  return servers.length > 0 ? { servers, test: asCommand(command ?? 'test') } : undefined;
}
