import { deserialize, serialize } from 'node:v8';

/** World parameters as text. Unlike JSON it keeps dates, maps and the like. */
export type PackedParameters = string;

/** Undefined if they cannot be copied, as with a function. */
export function packParameters(parameters: object): PackedParameters | undefined {
  try {
    return serialize(parameters).toString('base64');
  } catch {
    return undefined;
  }
}

export function unpackParameters(packed: PackedParameters): object {
  return deserialize(Buffer.from(packed, 'base64')) as object;
}
