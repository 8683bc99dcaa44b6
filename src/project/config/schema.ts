import * as v from 'valibot';
import type { Config } from '../config-types.js';
import { isMap } from '../../model/data.js';
import { databaseSchema } from './databases.js';
import { check } from './probe-schema.js';
import { replaces } from './replaces.js';
import { suite } from './suite-schema.js';
import { command, duration, durationOrZero, flag, name, names, path } from '../../schema/shapes.js';
import {
  described,
  dictionary,
  either,
  filledList,
  isFunction,
  list,
  object,
} from '../../schema/shapes.js';
import {
  anyText,
  globs,
  oneOrMany,
  optional,
  text,
  variableName,
  variables,
  whole,
  type Shape,
} from '../../schema/shapes.js';

const stop = optional(command, 'A command that stops it, for what a signal cannot stop.');

const reuse = optional(flag, 'Whether a server that assure did not start will do.');

const start = object({
  start: described(command, 'A service to start and leave running.'),
  stop,
  grace: optional(duration, 'How long it has between TERM and KILL.'),
  reuse,
});

const run = object({
  run: described(command, 'A command that establishes the condition.'),
  stop,
  reuse,
});

export const fix = either([command, start, run], (input) => {
  if (!isMap(input) || isFunction(input)) return command;
  return 'run' in input && !('start' in input) ? run : start;
});

const inputs = list(
  text('a file, a folder, a glob or $NAME', /^(?:\$[A-Za-z_]\w*|!?[^\s$!](?:.*\S)?)$/),
  'a list of files, folders, globs and $NAMEs',
);

const outputs = filledList(
  text('a file, a folder or a glob', /^!?[^\s$!](?:.*\S)?$/),
  'a list of files, folders and globs',
);

const timeouts = object({
  check: optional(duration, 'The limit on one run of the check.'),
  fix: optional(duration, 'The limit on the fixer.'),
});

const nodeOptions = {
  needs: optional(names, 'The assurances and tasks that come first.'),
  description: optional(anyText, 'What it is for, as listings show it.'),
  hint: optional(anyText, 'What to do when it fails.'),
};

const checkOptions = {
  ...nodeOptions,
  timeout: optional(
    either([duration, timeouts], (input) => (isMap(input) ? timeouts : duration)),
    'The limit on one run of the check and of the fixer.',
  ),
  wait: optional(durationOrZero, 'How long to poll the check.'),
  interval: optional(duration, 'The pause between tries while polling.'),
  shared: optional(flag, 'It is about the target, not this machine: a receipt can cover it.'),
};

export const assuranceOptions = {
  ...checkOptions,
  inputs: optional(
    inputs,
    "What calls for the fixer when it changes. A service's default is the source.",
  ),
  ports: optional(
    filledList(variableName, 'a list of variable names'),
    'Variables that it provides, each a free port.',
  ),
  perWorker: optional(flag, 'Each worker gets a copy of its own.'),
  replaces: optional(replaces, 'The HOST:PORT that each copy of its service stands for.'),
  stateless: optional(flag, 'Its service stays up when a database that it needs is reset.'),
  onDemand: optional(flag, '`assure test` runs it only when something selected needs it.'),
  disruptive: optional(flag, "false lets its fixer run under another run's suite."),
};

export const taskOptions = {
  ...nodeOptions,
  inputs: optional(inputs, 'It is skipped while these are as at its last success.'),
  outputs: optional(outputs, 'What it writes. It runs again if these change.'),
  onDemand: optional(flag, 'A suite with no needs does not need it, though it has outputs.'),
  timeout: optional(duration, 'The limit on its run.'),
};

const assurance = object({
  check: described(check, 'A command that exits 0 when the condition holds, or a probe.'),
  fix: optional(fix, 'A command that establishes the condition, or a service to start.'),
  ...assuranceOptions,
});

const task = object({ run: described(command, 'The command.'), ...taskOptions });

const database = databaseSchema({ ...nodeOptions, timeout: checkOptions.timeout }, inputs);

const member = v.looseObject({ id: text('text in quotes') }, (issue) =>
  issue.path ? 'is missing.' : 'must be an object with an id',
);

const pools = dictionary(
  name,
  object({
    members: optional(filledList(member, 'a list of members'), 'What scenarios lease.'),
    check: optional(command, 'A command that checks the member in ASSURE_MEMBER.'),
    fix: optional(command, 'A command that fixes the member in ASSURE_MEMBER.'),
    min: optional(whole('a count', 1, 100_000), 'The fewest good members that open the gate.'),
    ...checkOptions,
  }),
);

const envFileEntry = object({
  path: described(path, 'A dotenv file.'),
  optional: optional(flag, 'It may be missing.'),
});

const envFiles = optional(
  oneOrMany(either([path, envFileEntry], (input) => (isMap(input) ? envFileEntry : path))),
  'Dotenv files. Each must exist unless it is optional. Later ones win.',
);

const policy = v.boolean('must be true, false or a list of names');

const environment = object({
  env: optional(variables, 'Variables that override those at the top level.'),
  envFile: envFiles,
  pools: optional(pools, 'Keys that replace those of the pool with the same name.'),
  fix: optional(
    either([policy, names], (input) => (Array.isArray(input) ? names : policy)),
    'Whether fixers may run here, or the assurances whose fixers may.',
  ),
});

export const configSchema: Shape<Config> = object({
  $schema: optional(anyText, 'Where editors find this schema.'),
  strict: optional(flag, 'Makes it exit 2 when an entry of inputs matches nothing.'),
  fence: optional(flag, 'false lets a program that is not Node reach a replaced address.'),
  project: optional(text('text'), 'Runs with the same project and environment share locks.'),
  assurances: optional(dictionary(name, assurance), 'The conditions that tests rely on.'),
  tasks: optional(dictionary(name, task), 'Commands that run when something needs them.'),
  databases: optional(dictionary(name, database), 'A database for each shard.'),
  suites: optional(dictionary(name, suite), 'The test suites, in the order to run them.'),
  env: optional(variables, 'Variables for all that runs. The real environment overrides them.'),
  envFile: envFiles,
  envExpand: optional(flag, 'Whether ${NAME} expands in env files, as under dotenv-expand.'),
  environments: optional(dictionary(name, environment), 'What --env and ASSURE_ENV choose from.'),
  pools: optional(pools, 'Accounts or other things that one test at a time may use.'),
  secrets: optional(list(text('a name'), 'a list of names'), 'Variables and fields to mask.'),
  dirs: optional(
    object({
      assure: optional(path, 'The folder of assurances.'),
      tasks: optional(
        either([path, v.literal(false)], (input) => (input === false ? v.literal(false) : path)),
        'The folder of tasks, or false for none.',
      ),
    }),
    'Other names for the conventional folders.',
  ),
  locks: optional(
    object({
      wait: optional(durationOrZero, 'How long to wait for a lock or a lease.'),
      expiry: optional(duration, 'How long a lock outlives a holder that died.'),
    }),
    'The times of locks and leases.',
  ),
  watch: optional(
    object({
      map: optional(
        dictionary(text('a glob'), oneOrMany(text('a path or glob of tests'))),
        "The tests to run when a glob's files change.",
      ),
      ignore: optional(globs, 'Globs of files whose changes start no run.'),
    }),
    'What `assure test --watch` does on a change.',
  ),
});
