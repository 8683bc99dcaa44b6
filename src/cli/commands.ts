// The commands that run no gate of their own.
import { existsSync } from 'node:fs';
import { join, relative, resolve } from 'node:path';
import { readDefinitions } from '../app/definitions.js';
import { checksCommand } from '../app/gate.js';
import { perform } from '../app/perform.js';
import { writeReports } from '../app/reports.js';
import { environmentOf, settingsFor } from '../app/session.js';
import { stopServices } from '../gate/services.js';
import type { GraphNode, Suite } from '../model/definitions.js';
import { describeAction } from '../model/describe.js';
import { parseDuration } from '../model/duration.js';
import { Failure } from '../model/failure.js';
import { exitCodes } from '../model/verdict.js';
import { locate } from '../project/config/locate.js';
import { renderGraph } from '../report/graph.js';
import { renderList } from '../report/listing.js';
import { StateFolder } from '../system/state-folder.js';
import type { Flags } from './flags.js';
import { Presenter } from './presenter.js';
import { printJson } from './streams.js';

function answer({ json }: Flags, text: string, fields: object): number {
  if (json) printJson({ version: 1, exitCode: exitCodes.ok, ...fields });
  else if (text !== '') process.stdout.write(`${text.trimEnd()}\n`);
  return exitCodes.ok;
}

export async function list(flags: Flags): Promise<number> {
  const { nodes, suites } = await readDefinitions(flags);
  return answer(flags, renderList(nodes, suites), definitionsAsJson(nodes, suites));
}

export async function graph(
  flags: Flags & { format?: 'text' | 'mermaid' | 'dot' },
): Promise<number> {
  const { nodes, suites } = await readDefinitions(flags);
  return answer(
    flags,
    renderGraph(nodes, flags.format ?? 'text'),
    definitionsAsJson(nodes, suites),
  );
}

function definitionsAsJson(nodes: GraphNode[], suites: Suite[]): object {
  const basics = ({ name, needs, place, description }: GraphNode): object => ({
    name,
    needs,
    ...place,
    description,
  });
  return {
    assurances: nodes.flatMap((node) => {
      if (node.kind !== 'assurance') return [];
      const { check, fix, onDemand = false, shared = false, disruptive = false } = node;
      return {
        ...basics(node),
        check: describeAction(check),
        fix: fix && describeAction(fix),
        onDemand,
        shared,
        disruptive,
      };
    }),
    tasks: nodes.flatMap((node) =>
      node.kind === 'task' ? { ...basics(node), run: describeAction(node.run) } : [],
    ),
    suites: suites.map(({ name, runner, needs, place }) => ({ name, runner, needs, ...place })),
  };
}

export async function init(flags: Flags): Promise<number> {
  const { file, lines } = await (
    await import('../app/init.js')
  ).init({ cwd: resolve(flags.cwd ?? '.') });
  if (flags.json) process.stderr.write(`${lines.join('\n')}\n`);
  return answer(flags, flags.quiet ? '' : lines.join('\n'), { file });
}

export async function stop(flags: Flags): Promise<number> {
  // The config is not read: a broken one must not keep a service running.
  const { root } = await locate(resolve(flags.cwd ?? '.'), flags.config);
  const environment = environmentOf(flags);
  const services = await stopServices(new StateFolder(root), environment);
  const words = {
    stopped: 'stopped',
    gone: 'had already ended',
    unknown: 'has a damaged record, so nothing was signalled',
  };
  const lines = services.map(({ name, status }) => `${name} ${words[status]}.`);
  return answer(flags, flags.quiet ? '' : lines.join('\n') || 'No services are running.', {
    services,
  });
}

export async function merge(given: string, flags: Flags & { timings?: string }): Promise<number> {
  const cwd = resolve(flags.cwd ?? '.');
  const dir = resolve(cwd, given);
  const presenter = new Presenter(flags);
  const warn = (text: string): void => presenter.emit({ type: 'notice', level: 'warning', text });
  const timings = flags.timings === undefined ? undefined : resolve(cwd, flags.timings);
  const { result, project, written } = await (
    await import('../app/merge.js')
  ).merge({ dir, cwd, timings, warn });
  const junit =
    flags.junit ??
    (existsSync(dir) && result.exitCode !== exitCodes.usage ? join(dir, 'junit.xml') : undefined);
  await writeReports(result, { ...flags, junit }, { project });
  const files = [junit, flags.html, ...written].flatMap((file) =>
    file ? relative(cwd, resolve(cwd, file)) : [],
  );
  if (files.length > 0)
    presenter.emit({ type: 'notice', level: 'info', text: `Wrote ${files.join(', ')}` });
  return presenter.finish(result, { command: 'merge' });
}

export async function serve(
  flags: Flags & { host?: string; port?: number; interval?: string },
): Promise<number> {
  const { host = '', port = NaN, signal } = flags;
  const intervalMs = parseDuration(flags.interval);
  if (!(port <= 65_535))
    throw new Failure('usage', '--port must be a whole number from 0 to 65535.');
  if (!intervalMs)
    throw new Failure(
      'usage',
      `--interval must be a duration such as 30s, not "${flags.interval}".`,
    );
  if (host === '')
    throw new Failure('usage', '--host needs an address, such as 0.0.0.0 for all of them.');
  const { project } = await settingsFor(flags);
  await (
    await import('../app/serve.js')
  ).serve({
    host,
    port,
    intervalMs,
    project,
    signal,
    check: () => perform(checksCommand, flags, { emit() {} }),
    onListening: (url) => void answer(flags, `The health page is at ${url}`, { url }),
  });
  throw signal.reason;
}
