import { createHash } from 'node:crypto';
import { createReadStream, lstatSync, readFileSync, readlinkSync } from 'node:fs';

const mostBytesAtOnce = 2 ** 24;

/** Of a link, only where it leads. */
export async function digestOfFile(path: string, salt: string): Promise<string> {
  const hash = createHash('sha256').update(salt);
  try {
    const stats = lstatSync(path);
    if (stats.isSymbolicLink()) hash.update(readlinkSync(path));
    else if (!stats.isFile()) return 'missing';
    else if (stats.size <= mostBytesAtOnce) hash.update(readFileSync(path));
    else for await (const chunk of createReadStream(path)) hash.update(chunk as Buffer);
  } catch {
    return 'missing';
  }
  return hash.digest('hex').slice(0, 16);
}
