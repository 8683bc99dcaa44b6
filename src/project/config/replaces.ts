// An assurance's `replaces`: its schema, and the addresses that it gives.
import { isMap } from '../../model/data.js';
import type { Place, ReplacedAddress } from '../../model/definitions.js';
import { Failure } from '../../model/failure.js';
import { didYouMean } from '../../model/words.js';
import { dictionary, either, filledList, text, variableName } from '../../schema/shapes.js';

type Written = string | string[] | Record<string, string>;

const address = text(
  'a host and a port, such as "localhost:3000"',
  /^(?:[\w.-]+|\[[\da-fA-F:.]+\]):\d{1,5}$/,
);
const addresses = filledList(address, 'a list of addresses');
const byVariable = dictionary(address, variableName);

export const replaces = either([address, addresses, byVariable], (input) =>
  isMap(input) ? byVariable : Array.isArray(input) ? addresses : address,
);

export function replacedAddressesOf(
  { replaces: written, ports = [] }: { replaces?: Written; ports?: string[] },
  { name, place }: { name: string; place: Place },
): ReplacedAddress[] | undefined {
  if (written === undefined) return undefined;
  const wrong = (why: string, hint?: string): Failure =>
    new Failure('usage', `The "replaces" of "${name}" ${why}`, { place, hint });
  const isList = typeof written === 'string' || Array.isArray(written);
  const entries = isList ? [written].flat().map((one) => [one]) : Object.entries(written);
  if (entries.length === 0) throw wrong('is empty.');
  // One address and one port can only mean each other.
  const only = entries.length === 1 && ports.length === 1 ? ports[0] : undefined;
  return entries.map(([one = '', variable = only]) => {
    const colon = one.lastIndexOf(':');
    const port = Number(one.slice(colon + 1));
    if (port < 1 || port > 65_535) throw wrong(`has ${one}, whose port is not from 1 to 65535.`);
    if (variable !== undefined && !ports.includes(variable)) {
      const why = `names ${variable}, which is not among its "ports".${didYouMean(variable, ports)}`;
      throw wrong(why, `Add "ports": [${[...ports, variable].join(', ')}].`);
    }
    return { host: one.slice(0, colon), port, variable };
  });
}
