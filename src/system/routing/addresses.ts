// An address is written `HOST:PORT`, with `localhost` for every spelling of loopback.

const loopback = /^(?:(?:.*\.)?localhost\.?|(?:::ffff:)?127(?:\.\d+){1,3}|0\.0\.0\.0|[0:]*:0*1?|)$/;

/**
 * With a number after it: what a replaced name resolves to if DNS does not know it, for clients that
 * look it up by themselves. Where no route leads on from it, a connection is refused.
 */
export const placeholder = '127.86.86.';

export function addressOf(host: string, port: number | string): string {
  const name = host.toLowerCase().replace(/^\[(.*)\]$/, '$1');
  return `${loopback.test(name) ? 'localhost' : name}:${Number(port)}`;
}

export function partsOf(address: string): { host: string; port: number } {
  const colon = address.lastIndexOf(':');
  return { host: address.slice(0, colon), port: Number(address.slice(colon + 1)) };
}

export function isLocal(address: string): boolean {
  return address.startsWith('localhost:');
}

/** What a URL means if it gives no port. */
export const defaultPorts: Partial<Record<string, number>> = {
  http: 80,
  ws: 80,
  https: 443,
  wss: 443,
  postgres: 5432,
  postgresql: 5432,
  mysql: 3306,
  mariadb: 3306,
  mongodb: 27017,
  redis: 6379,
  amqp: 5672,
};

export function addressOfUrl(text: string): string | undefined {
  try {
    const { hostname, port, protocol } = new URL(text);
    const number = port || defaultPorts[protocol.slice(0, -1)];
    return number ? addressOf(hostname, number) : undefined;
  } catch {
    return undefined;
  }
}
