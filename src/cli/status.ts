import { relative, resolve } from 'node:path';
import { statusOfServices, type ServiceStatus } from '../app/services.js';
import { formatDuration } from '../model/duration.js';
import { copyName } from '../model/words.js';
import { oneLine } from '../report/text.js';
import { answer } from './answer.js';
import type { Flags } from './flags.js';

export async function status(flags: Flags & { all?: boolean }): Promise<number> {
  const { root, services } = await statusOfServices(flags);
  const rows = services.map((service) => cellsOf(service, root).map(oneLine));
  const widthOf = (column: number): number =>
    Math.max(...rows.map((row) => row[column]?.length ?? 0));
  const lines = rows.map((row) =>
    row
      .flatMap((cell, column) => (widthOf(column) > 0 ? cell.padEnd(widthOf(column)) : []))
      .join('  ')
      .trimEnd(),
  );
  return answer(flags, lines.join('\n') || 'No services are running.', { services });
}

function cellsOf(
  { environment, ports, replaces = {}, startedAt, stale, reason, log, ...service }: ServiceStatus,
  root: string,
): string[] {
  const name = copyName(service.name, service.worker);
  const routes = Object.entries(replaces).map(([address, to]) => `${address} is ${to}`);
  const others = ports.filter((port) => !routes.some((route) => route.endsWith(`:${port}`)));
  const freshness = stale === false ? 'fresh' : `${stale ? 'stale' : 'unknown'}: ${reason}`;
  return [
    service.root ?? '',
    environment ? `${name} (${environment})` : name,
    [
      ...routes,
      ...(others.length > 0 ? [`port${others.length > 1 ? 's' : ''} ${others.join(', ')}`] : []),
    ].join(', '),
    startedAt ? `up ${formatAge(Date.now() - Date.parse(startedAt))}` : '',
    freshness,
    log ? relative('.', resolve(service.root ?? root, log)) : '',
  ];
}

function formatAge(ms: number): string {
  const minutes = Math.floor(ms / 60_000);
  if (minutes < 1) return formatDuration(Math.max(1, Math.round(ms / 1000)) * 1000);
  if (minutes < 120) return `${minutes}m`;
  return minutes < 48 * 60 ? `${Math.floor(minutes / 60)}h` : `${Math.floor(minutes / 1440)}d`;
}
