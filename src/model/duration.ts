const unitMs: Record<string, number> = { ms: 1, s: 1000, m: 60_000, h: 3_600_000 };

/** Node fires a longer timer at once. */
const longestMs = 2 ** 31 - 1;

const durationPattern = /^(\d+(?:\.\d+)?) ?(ms|s|m|h)?$/;

/** A number of milliseconds, or text such as `500ms`, `30s`, `2m` or `1h`. */
export type Duration = number | string;

/** Milliseconds, or undefined for what is not a duration. */
export function parseDuration(value: unknown): number | undefined {
  const match = typeof value === 'string' ? durationPattern.exec(value.trim()) : null;
  const ms = match ? Number(match[1]) * (unitMs[match[2] ?? 'ms'] ?? 1) : value;
  return typeof ms === 'number' && ms >= 0 ? Math.min(Math.round(ms), longestMs) : undefined;
}

export function formatDuration(ms: number): string {
  if (ms < 999.5) return `${Math.round(ms)}ms`;
  if (ms < 59_950) return `${Number((ms / 1000).toFixed(1))}s`;
  const seconds = Math.round(ms / 1000);
  return `${Math.floor(seconds / 60)}m${seconds % 60 === 0 ? '' : ` ${seconds % 60}s`}`;
}
