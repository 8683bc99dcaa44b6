import { existsSync, realpathSync } from 'node:fs';
import { hostname } from 'node:os';
import { basename, resolve } from 'node:path';
import { Failure, messageOf } from '../../model/failure.js';
import { parseOrder, type Order } from '../../suite/order.js';
import type { Selection } from '../../suite/runner.js';
import { readText } from '../../system/files/io.js';
import type { TestOptions } from '../options.js';

const recheckModes = ['on-failure', 'always', 'each', 'never'];
const mostWorkers = 1000;

/** `assure test`'s options, checked and in the form that the run uses. */
export interface TestRequest {
  options: TestOptions;
  suites: string[];
  selection: Selection;
  /** What cucumber-js gets before the arguments after `--`. */
  cucumberArgs: string[];
  order?: Order;
  shard?: { index: number; total: number };
}

export function parseRequest(options: TestOptions): TestRequest {
  refuseNonsense(options);
  const flagged = (flag: string, values: string | string[] = []): string[] =>
    [values].flat().flatMap((value) => [flag, value]);
  const names = [options.name ?? []].flat();
  for (const name of names) {
    try {
      new RegExp(name);
    } catch (error) {
      throw new Failure('usage', `--name needs a regular expression. ${messageOf(error)}`);
    }
  }
  return {
    options,
    suites: [options.suite ?? []].flat(),
    selection: {
      paths: pathsOf(options),
      tags: [options.tags ?? []].flat().filter(Boolean),
      names,
    },
    cucumberArgs: [
      ...flagged('--profile', options.profile),
      ...flagged('--format', options.format),
    ],
    order: options.order === undefined ? undefined : parseOrder(options.order),
    shard: parseShard(options.shard),
  };
}

function refuseNonsense({
  workers = 1,
  retry = 0,
  order = 'defined',
  recheck = 'never',
  shard,
  queue,
  failed,
  runId,
}: TestOptions): void {
  const faults: [boolean | undefined, string][] = [
    [
      !(Number.isInteger(workers) && workers >= 1 && workers <= mostWorkers),
      `--workers must be a whole number from 1 to ${mostWorkers}.`,
    ],
    [!(Number.isInteger(retry) && retry >= 0), '--retry must be a whole number from 0.'],
    [
      !/^(duration|defined|random(:.+)?)$/.test(order),
      '--order must be duration, defined or random[:SEED].',
    ],
    [!recheckModes.includes(recheck), `--recheck must be one of ${recheckModes.join(', ')}.`],
    [shard !== undefined && queue, '--shard and --queue are two ways to split a run. Choose one.'],
    [
      failed && (shard !== undefined || queue),
      "--failed goes by this machine's history, so machines would not agree on the plan. Leave out --shard and --queue.",
    ],
    [runId !== undefined && !queue, '--run-id names a queue, so it needs --queue.'],
  ];
  const fault = faults.find(([found]) => found);
  if (fault) throw new Failure('usage', fault[1]);
}

export function machineName({ shard }: Pick<TestRequest, 'shard'>): string {
  return shard ? `shard ${shard.index}/${shard.total}` : `${hostname()}:${process.pid}`;
}

export function parseShard(text: string | undefined): TestRequest['shard'] {
  if (text === undefined) return undefined;
  const [, index = 0, total = 0] = (/^(\d{1,6})\/(\d{1,6})$/.exec(text) ?? []).map(Number);
  if (index >= 1 && index <= total) return { index, total };
  throw new Failure('usage', `--shard must be I/N with I from 1 to N, such as 2/4, not "${text}".`);
}

function pathsOf({ paths = [], cwd = '.' }: TestOptions): Selection['paths'] {
  // A file of cucumber-js's rerun formatter lists further paths.
  const isRerunFile = (typed: string): boolean =>
    /^@.*\.txt$/.test(basename(typed)) && existsSync(resolve(cwd, typed));
  const listed = (typed: string): string[] =>
    readText(resolve(cwd, typed))
      .split('\n')
      .map((line) => line.trim())
      .filter(Boolean);
  return paths
    .flatMap((typed) => (isRerunFile(typed) ? listed(typed) : typed))
    .map((typed) => {
      const suffix = existsSync(resolve(cwd, typed)) ? '' : (/(:\d+)+$/.exec(typed)?.[0] ?? '');
      const path = resolve(cwd, typed.slice(0, typed.length - suffix.length));
      return {
        typed,
        path: existsSync(path) ? realpathSync(path) : path,
        lines: suffix.split(':').slice(1).map(Number),
      };
    });
}
