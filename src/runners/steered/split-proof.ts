import { firstFew } from '../../model/words.js';
import { portablePath } from '../../system/files/io.js';
import type { ListedItem } from './protocol.js';

/**
 * Shares are dealt from one listing, so they are whole only if every shard has listed the same.
 * Says how a shard's listing differs from that one.
 */
export function differenceOf(
  listed: ListedItem[],
  planned: ListedItem[],
  { index, root }: { index: number; root: string },
): string | undefined {
  const filesOnlyIn = (some: ListedItem[], others: ListedItem[]): string[] => {
    const refs = new Set(others.map(({ ref }) => ref));
    const paths = some.flatMap(({ ref, path }) => (refs.has(ref) ? [] : portablePath(root, path)));
    return [...new Set(paths)];
  };
  const [more, fewer] = [filesOnlyIn(listed, planned), filesOnlyIn(planned, listed)];
  const differences = [
    ...(more.length > 0 ? [`has further tests in ${firstFew(more)}`] : []),
    ...(fewer.length > 0 ? [`lacks tests of ${firstFew(fewer)}`] : []),
  ];
  if (differences.length === 0) return undefined;
  return `Shard ${index} ${differences.join(', and ')}, so the suite cannot be split. Every shard must find the same tests, by the same names.`;
}
