// From what users write, once it is valid, to the model.
import { onlyPrints } from '../../actions/shell/slips.js';
import type {
  Assurance,
  Check,
  Database,
  Fix,
  Place,
  Probe,
  Task,
} from '../../model/definitions.js';
import { isMap } from '../../model/data.js';
import { parseDuration } from '../../model/duration.js';
import { Failure, messageOf } from '../../model/failure.js';
import type {
  AssuranceConfig,
  DatabaseConfig,
  FixConfig,
  ProbeConfig,
  TaskConfig,
} from '../config-types.js';
import { limits } from '../../model/limits.js';
import { databaseSettingsOf } from './databases.js';
import { replacedAddressesOf } from './replaces.js';

export type AssuranceOptions = Omit<AssuranceConfig, 'check' | 'fix'> & { fix?: unknown };
export type TaskOptions = Omit<TaskConfig, 'run'>;

export function assuranceOf(
  core: Pick<Assurance, 'name' | 'place' | 'check' | 'fix' | 'pool'>,
  options: AssuranceOptions,
): Assurance {
  const { timeout, description, hint, onDemand, shared, disruptive, inputs, ports } = options;
  if (inputs && !core.fix) {
    const message = `"${core.name}" has inputs, but no fixer to run when they change.`;
    throw new Failure('usage', message, { place: core.place });
  }
  checkLogProbe(core);
  refuseEcho(core);
  const replaces = replacedAddressesOf(options, core);
  const serviceKey = (['replaces', 'stateless'] as const).find((key) => key in options);
  const hasStop = isMap(options.fix) && 'stop' in options.fix;
  if (serviceKey && core.fix?.kind !== 'start' && (replaces || !hasStop)) {
    const message = `"${core.name}" has "${serviceKey}", but starts no service.`;
    throw new Failure('usage', message, { place: core.place, hint: 'Add "fix": { "start": … }.' });
  }
  const perWorker = replaces ? true : options.perWorker;
  if (perWorker && (shared || core.pool)) {
    const message = `"${core.name}" cannot be both perWorker and ${shared ? 'shared' : 'a pool'}.`;
    throw new Failure('usage', message, { place: core.place });
  }
  const { stop, grace, reuse }: FixConfig = isMap(options.fix) ? options.fix : {};
  return {
    kind: 'assurance',
    ...core,
    needs: [...new Set(options.needs)],
    description,
    hint,
    timeout: timeoutsOf(timeout),
    waitMs: parseDuration(options.wait),
    intervalMs: parseDuration(options.interval),
    onDemand,
    shared,
    // No other run has this copy, so its fixer disrupts none.
    disruptive: perWorker ? undefined : disruptive,
    perWorker,
    replaces,
    stateless: options.stateless,
    inputs,
    ports,
    stopCommand: stop,
    graceMs: parseDuration(grace),
    reuse,
  };
}

function refuseEcho({ name, place, check }: Pick<Assurance, 'name' | 'place' | 'check'>): void {
  if (check.kind !== 'command' || !onlyPrints(check.command)) return;
  throw new Failure('usage', `The check of "${name}" only prints, so it cannot fail.`, {
    place,
    hint: 'YAML joins lines into one, except after "check: |". For a check that always holds, write "exit 0".',
  });
}

function checkLogProbe({
  name,
  place,
  check,
  fix,
}: Pick<Assurance, 'name' | 'place' | 'check' | 'fix'>): void {
  if (check.kind !== 'probe' || check.probe.kind !== 'log') return;
  if (fix?.kind !== 'start') {
    const message = `"${name}" has a "log" check, but no service whose log it could read.`;
    throw new Failure('usage', message, { place, hint: 'Add "fix": { "start": … }.' });
  }
  try {
    new RegExp(check.probe.pattern.replace(/\$\{[^}]*\}/g, 'x'));
  } catch (error) {
    throw new Failure('usage', `The "log" of "${name}" is wrong. ${messageOf(error)}`, { place });
  }
}

export function databaseOf(
  core: Pick<Database, 'name' | 'place'>,
  config: DatabaseConfig,
): Database {
  const { needs, timeout, inputs, description, hint } = config;
  return {
    kind: 'database',
    ...core,
    ...databaseSettingsOf(config),
    inputs,
    description,
    hint,
    needs: [...new Set(needs)],
    timeout: timeoutsOf(timeout),
    perWorker: true,
  };
}

function timeoutsOf(timeout: AssuranceConfig['timeout']): Assurance['timeout'] {
  const each = typeof timeout === 'object' ? timeout : { check: timeout, fix: timeout };
  return { checkMs: parseDuration(each.check), fixMs: parseDuration(each.fix) };
}

export function taskOf(core: Pick<Task, 'name' | 'place' | 'run'>, options: TaskOptions): Task {
  const { needs, description, hint, timeout, inputs, outputs, onDemand } = options;
  const timeoutMs = parseDuration(timeout);
  return {
    kind: 'task',
    ...core,
    needs: [...new Set(needs)],
    description,
    hint,
    timeoutMs,
    inputs,
    outputs,
    onDemand,
  };
}

export function checkOf(check: AssuranceConfig['check'], name: string): Check {
  if (typeof check === 'string') return { kind: 'command', command: check };
  return { kind: 'probe', probe: probeOf(check, name) };
}

export function fixOf(fix: AssuranceConfig['fix']): Fix | undefined {
  if (typeof fix === 'string') return { kind: 'command', command: fix };
  if (fix?.run !== undefined) return { kind: 'command', command: fix.run };
  return fix && { kind: 'start', command: fix.start ?? '' };
}

function probeOf(probe: ProbeConfig, name: string): Probe {
  if ('tool' in probe) return { kind: 'tool', ...probe };
  if ('env' in probe) return { kind: 'env', names: probe.env };
  if ('file' in probe) return { kind: 'file', ...probe };
  if ('tcp' in probe) return { kind: 'tcp', address: probe.tcp };
  if ('portFree' in probe) return { kind: 'portFree', port: String(probe.portFree) };
  if ('disk' in probe) return { kind: 'disk', path: probe.disk, free: probe.free };
  if ('redis' in probe) return { kind: 'redis', url: probe.redis };
  if ('log' in probe) return { kind: 'log', pattern: probe.log, service: name };
  if (!('http' in probe)) {
    const [engine = '', url = ''] = Object.entries(probe)[0] ?? [];
    return { kind: 'database', engine, url };
  }
  const { http, status, method, ...rest } = probe;
  return {
    kind: 'http',
    url: http,
    method: method?.toUpperCase(),
    status:
      status === undefined
        ? undefined
        : [status].flat().map((one) => (typeof one === 'string' ? one.toLowerCase() : one)),
    ...rest,
  };
}

export function requireFewEnough(nodes: number, place: Place): void {
  if (nodes <= limits.nodes) return;
  const message = `There are ${nodes} assurances and tasks, more than the limit of ${limits.nodes}.`;
  throw new Failure('usage', message, { place });
}
