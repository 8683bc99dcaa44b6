import { parse } from 'yaml';
import { isMap } from '../../model/data.js';
import { messageOf } from '../../model/failure.js';
import { namePattern } from '../../schema/shapes.js';
import type { ProbeConfig } from '../config-types.js';
import type { Draft } from './draft.js';
import { readFirst } from './toolchain.js';

const folders = ['', 'docker/', '.docker/', 'infra/', 'deploy/', 'dev/', 'test/', 'tests/', 'e2e/'];
const stems = [
  'compose.test',
  'docker-compose.test',
  'compose',
  'docker-compose',
  'compose.dev',
  'docker-compose.dev',
];
const files = folders.flatMap((folder) =>
  stems.flatMap((stem) => [`${folder}${stem}.yaml`, `${folder}${stem}.yml`]),
);

/** `[HOST:]PUBLISHED:TARGET[/tcp]`, where a variable may hold colons of its own. */
const shortSyntax =
  /^(?:(\[.+\]|(?:\$\{[^}]*\}|[^:${}])+):)?((?:\$\{[^}]*\}|\$\w+|[\d-])+):(?:\$\{[^}]*\}|\$\w+|[\d-])+(?:\/tcp)?$/;

/**
 * An assurance for each service that publishes a port. They are `onDemand` unless the tests seem to
 * use them. Returns the name of a PostgreSQL's, with its URL.
 */
export function addServices(
  root: string,
  areUsed: boolean,
  draft: Draft,
): { name: string; url?: string } | undefined {
  const compose = readFirst(root, files);
  if (!compose) return undefined;
  let data: unknown;
  try {
    data = parse(compose.text, { merge: true, logLevel: 'error' });
  } catch (error) {
    const [reason] = messageOf(error).split(/:?\n/);
    return void draft.notes.add(
      `Nothing was taken from ${compose.file}, which is not valid YAML: ${reason}`,
    );
  }
  const command = `docker compose${/^(docker-)?compose\.ya?ml$/.test(compose.file) ? '' : ` -f ${compose.file}`}`;
  let postgres: { name: string; url?: string } | undefined;
  for (const [service, settings] of Object.entries(
    isMap(data) && isMap(data.services) ? data.services : {},
  )) {
    // One with a profile is not started by default, so tests cannot be relying on it.
    if (!isMap(settings) || settings.profiles || !namePattern.test(service)) continue;
    const [address] = (Array.isArray(settings.ports) ? settings.ports : []).flatMap(addressOf);
    if (address === undefined) continue;
    const url = postgresUrlOf(settings, address);
    const onDemand = !areUsed || settings.build !== undefined;
    const fix = { run: `${command} up -d --wait ${service}`, stop: `${command} stop ${service}` };
    const name = draft.addAssurance(
      service,
      { check: checkOf(settings, address, url), fix, wait: '30s', ...(onDemand && { onDemand }) },
      `on ${address}, from ${compose.file}`,
    );
    if (onDemand)
      draft.notes.add(
        'What is "onDemand" runs for `assure`, but not before the tests. If they use it, remove that key.',
      );
    if (url) postgres ??= { name, url };
  }
  return postgres;
}

/** Docker accepts connections before the server behind it does. `--wait` waits for a health check. */
function checkOf(
  { healthcheck, image, command }: Record<string, unknown>,
  address: string,
  url?: string,
): ProbeConfig {
  if (healthcheck) return { tcp: address };
  if (url) return { postgres: url };
  const isRedis =
    /(^|\/)(redis|valkey)(:|$)/.test(String(image)) &&
    !/requirepass/.test(JSON.stringify(command ?? ''));
  return isRedis ? { redis: `redis://${address}` } : { tcp: address };
}

function postgresUrlOf(
  { image, environment }: Record<string, unknown>,
  address: string,
): string | undefined {
  if (!/(^|\/)(postgres|postgis|pgvector|timescaledb)(:|$)/.test(String(image))) return undefined;
  const pairs = Array.isArray(environment)
    ? environment.map((entry) => String(entry).split(/=(.*)/s))
    : Object.entries(Object(environment) as object);
  const given = Object.fromEntries(pairs) as Record<string, string | number | undefined>;
  const {
    POSTGRES_USER: user = 'postgres',
    POSTGRES_PASSWORD: password,
    POSTGRES_HOST_AUTH_METHOD: method,
  } = given;
  // Compose may fill these in from a file that assure does not read.
  if (`${user}${password}`.includes('$') || (!password && method !== 'trust')) return undefined;
  const login = [user, password ?? []]
    .flat()
    .map((part) => encodeURIComponent(part))
    .join(':');
  return `postgres://${login}@${address}/postgres`;
}

/** Nothing for UDP, or for a port that Docker picks. */
function addressOf(port: unknown): string[] {
  let [, host, published]: unknown[] = (typeof port === 'string' && shortSyntax.exec(port)) || [];
  if (isMap(port) && port.protocol !== 'udp') [host, published] = [port.host_ip, port.published];
  if (typeof published !== 'string' && typeof published !== 'number') return [];
  const first = String(published)
    .replace(/^(\d+)-\d+$/, '$1')
    .replace(/^\$(\w+)$/, '${$1}')
    .replace(/\$\{(\w+):?\?[^}]*\}/, '${$1}')
    .replace(/\$\{(\w+)-/, '${$1:-');
  if (!/^[1-9]\d*$|\$\{/.test(first)) return [];
  const specific = typeof host === 'string' && /^[1-9][\d.]+$/.test(host) && host !== '127.0.0.1';
  return [`${specific ? String(host) : 'localhost'}:${first}`];
}
