// Probes run in assure's own process, which serves every copy, so each one looks up its own route.
import type { LookupFunction } from 'node:net';
import { everyAddress } from '../../system/network.js';
import { addressOf } from '../../system/routing/addresses.js';
import { holdersOf, routesIn } from '../../system/routing/routes.js';
import type { ProbeContext } from './context.js';

/** The options that connect to `host:port` in the probe's localhost. The host stays as written, for TLS. */
export function reaching(
  host: string,
  port: number,
  { env }: Pick<ProbeContext, 'env'>,
): typeof everyAddress & { host: string; port: number } {
  const [routes, address] = [routesIn(env), addressOf(host, port)];
  const route = routes?.destinationOf(address);
  const isHeld = routes && address === addressOf('', port) && holdersOf(routes.view.holds, port)[0];
  if (route === 'refused' || (!route && isHeld))
    throw Object.assign(new Error(`connect ECONNREFUSED ${address}`), { code: 'ECONNREFUSED' });
  if (!route) return { ...everyAddress, host, port };
  const lookup: LookupFunction = (_host, ...rest) => everyAddress.lookup('localhost', ...rest);
  const isNumeric = /^[\d.]+$|:/.test(host);
  return {
    ...everyAddress,
    lookup,
    host: isNumeric ? (route.host ?? host) : host,
    port: route.port,
  };
}
