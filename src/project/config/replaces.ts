// An assurance's `replaces`: its schema, and the addresses that it gives.
import { isMap } from '../../model/data.js';
import type { ReplacedAddress } from '../../model/definitions.js';
import { dictionary, either, filledList, text, variableName } from '../../schema/shapes.js';

type Written = string | string[] | Record<string, string>;

const address = text('a host and a port, such as "localhost:3000"', /^[^\s/]+:\d{1,5}$/);
const addresses = filledList(address, 'a list of addresses');
const byVariable = dictionary(address, variableName);

export const replaces = either([address, addresses, byVariable], (input) =>
  isMap(input) ? byVariable : Array.isArray(input) ? addresses : address,
);

export function replacedAddressesOf(written: Written | undefined): ReplacedAddress[] | undefined {
  if (written === undefined) return undefined;
  const isList = typeof written === 'string' || Array.isArray(written);
  const entries = isList ? [written].flat().map((one) => [one]) : Object.entries(written);
  return entries.map(([one = '', variable]) => {
    const colon = one.lastIndexOf(':');
    return { host: one.slice(0, colon), port: Number(one.slice(colon + 1)), variable };
  });
}
