import { parse } from 'yaml';
import { messageOf } from '../../model/failure.js';
import { isMap } from '../../model/data.js';
import { namePattern } from '../../schema/shapes.js';
import type { Detected } from './finding.js';
import { readFirst } from './toolchain.js';

const files = ['compose.yaml', 'compose.yml', 'docker-compose.yaml', 'docker-compose.yml'];

/** `[HOST:]PUBLISHED:TARGET[/tcp]`, where a variable may hold colons of its own. */
const shortSyntax =
  /^(?:(\[.+\]|(?:\$\{[^}]*\}|[^:${}])+):)?((?:\$\{[^}]*\}|\$\w+|[\d-])+):(?:\$\{[^}]*\}|\$\w+|[\d-])+(?:\/tcp)?$/;

/** An assurance for each TCP port that a compose service publishes. */
export function findServices(root: string): Detected[] {
  const compose = readFirst(root, files);
  if (!compose) return [];
  let data: unknown;
  try {
    data = parse(compose.text, { merge: true, logLevel: 'error' });
  } catch (error) {
    const [reason] = messageOf(error).split(/:?\n/);
    return [{ note: `nothing from ${compose.file}, which is not valid YAML: ${reason}` }];
  }
  const services = isMap(data) && isMap(data.services) ? data.services : {};
  return Object.entries(services).flatMap(([service, settings]) => {
    // One with a profile is not started by default, so tests cannot be relying on it.
    if (!isMap(settings) || settings.profiles || !namePattern.test(service)) return [];
    const ports: unknown[] = Array.isArray(settings.ports) ? settings.ports : [];
    return [...new Set(ports.flatMap(addressOf))].map((tcp): Detected => {
      const fix = `docker compose up -d ${service}`;
      return {
        assurances: { [service]: { check: { tcp }, fix, wait: '30s' } },
        note: `${service} on ${tcp}, from ${compose.file}`,
      };
    });
  });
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
