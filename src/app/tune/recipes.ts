// Words for the servers that tests share, and that `assure tune` cannot copy.
import type { Hints } from './hints.js';

const recipe = 'the recipe "A mail catcher and an S3 server for each shard" in docs/recipes.md';

const kinds = [
  { title: 'a mail server', pattern: /^smtp |mail|smtp|:(25|587|1025|1080|2525|8025)$/ },
  { title: 'an S3 server', pattern: /minio|localstack|s3|:(4566|4568|9000)$/ },
];

/** What is at an address, and how each shard could have its own. */
export function describeShared(
  address: string,
  protocol: string | undefined,
  hints: Hints,
): { what: string; advice: string } {
  const images = hints.at(address).map(({ image }) => image);
  const kind = kinds.find(({ pattern }) => pattern.test([protocol, ...images, address].join(' ')));
  return {
    what: `${kind?.title ?? 'a server'} at ${address}`,
    advice: `Give each shard its own with "replaces", ${kind ? 'by' : 'as in'} ${recipe}`,
  };
}
