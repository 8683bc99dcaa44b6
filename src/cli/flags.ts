import { Option, type Command } from 'commander';
import type { RunOptions, TestOptions } from '../app/options.js';
import { runners } from '../runners/index.js';
import type { OutputFlags } from './presenter.js';

/** What every command's action gets. */
export type Flags = RunOptions & OutputFlags & { signal: AbortSignal };

export type TestFlags = Flags & TestOptions & { watch?: boolean };

export const collect = (value: string, earlier: string[] = []): string[] => [...earlier, value];

/** What is not a whole number becomes NaN, which the run refuses in its own words. */
export const wholeNumber = (text: string): number => (/^\d+$/.test(text) ? Number(text) : NaN);

/** A word is left for the run to take, or to refuse. */
const numberOrWord = (text: string): number | string => (/^\d+$/.test(text) ? Number(text) : text);

export const skipsByReceipt = 'skip the shared assurances that this receipt covers';

export function withCommonFlags(command: Command): Command {
  return command
    .option('--config <file>', 'use this config file')
    .option('--cwd <dir>', 'run as if started in this folder')
    .option('--env <name>', 'use this environment of the config (or set ASSURE_ENV)')
    .option('--json', 'print one JSON document on stdout, and all else on stderr')
    .addOption(new Option('--verbose', 'show the output of checks and fixers').conflicts('quiet'))
    .option('--quiet', 'show only failures and the verdict');
}

export function withReportFlags(command: Command): Command {
  return command
    .option('--junit <file>', 'write a JUnit XML report')
    .option('--html <file>', 'write a self-contained HTML report');
}

export function withGateFlags(
  command: Command,
  receipt: string = 'record an open gate, for `assure test --receipt`',
): Command {
  command
    .option('--no-fix', 'only check: run no fixer')
    .option('--bail', 'stop at the first failure')
    .option('--force', 'run tasks even if their inputs have not changed')
    .option('--stop', 'at the end, stop the services that this run started')
    .option('--dry-run', 'print the plan, and run nothing');
  return withReportFlags(command).option('--receipt <file>', receipt);
}

export function withTestFlags(command: Command): Command {
  command
    .optionsGroup('Which tests:')
    .option('--suite <name>', 'only this suite (repeatable)', collect)
    .option('--tags <expr>', 'only tests that match a tag expression (repeatable)', collect)
    .option('--name <regex>', 'only tests whose name matches (repeatable)', collect)
    .option('--failed', 'only what did not pass last time')
    .option('--allow-empty', 'pass when there are no tests')
    .optionsGroup('How they run:')
    .option('--workers <n>', 'tests at once (default: the cores)', wholeNumber)
    .option('--shards <n>', 'whole runs side by side on this machine, or auto', numberOrWord)
    .option('--retry <n>', 'try a failed test again, up to n times', wholeNumber)
    .option('--order <order>', 'duration, defined (default on one worker) or random[:SEED]')
    .option('--inspect <address>', 'debug on one worker; "=[HOST:]PORT" may be left out')
    .option('--inspect-brk <address>', 'the same, and wait for the debugger')
    .option('--partial', 'when an on-demand assurance fails, block only the scenarios that need it')
    .option('--recheck <when>', 'look for drift: on-failure (default), always, each or never');
  const ofRunners = new Map(runners.flatMap(({ flags = {} }) => Object.entries(flags)));
  for (const [name, { value, description }] of ofRunners)
    command.option(`--${name} <${value}>`, `${description} (repeatable)`, collect);
  command
    .addOption(
      new Option('--watch', 'run again on each change').conflicts([
        'json',
        'dryRun',
        'shard',
        'queue',
        'results',
      ]),
    )
    .optionsGroup('Many machines:')
    .option('--shard <i/n>', 'run the i-th of n parts of the plan')
    .option('--timings <file>', 'balance by the durations that `assure merge` wrote')
    .option('--results <dir>', "write this machine's results, for `assure merge`")
    .option('--queue', 'pull tests from a queue in Redis (ASSURE_REDIS_URL)')
    .option('--run-id <id>', 'names the queue (default: from CI variables)')
    .optionsGroup('The gate:');
  return withGateFlags(command, skipsByReceipt);
}
