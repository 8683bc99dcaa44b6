import { statSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { Command, CommanderError, Option } from 'commander';
import { gateCommand } from '../app/gate.js';
import { perform, type Command as RunCommand } from '../app/perform.js';
import { clearReports } from '../app/reports.js';
import { Failure } from '../model/failure.js';
import { emptyResult, verdictOnThrown } from '../model/verdict.js';
import { didYouMean } from '../model/words.js';
import { packageVersion } from '../system/entry.js';
import {
  collect,
  skipsByReceipt,
  wholeNumber,
  withCommonFlags,
  withGateFlags,
  withReportFlags,
  withTestFlags,
  type Flags,
} from './flags.js';
import { refuseSwallowedFlags } from './npm-flags.js';
import { Presenter } from './presenter.js';

type CommandHandler = (operands: string[], flags: Flags) => Promise<number>;

/** Runs one command line, and returns its exit code. */
export async function main(argv: string[], signal: AbortSignal): Promise<number> {
  const cut = argv.includes('--') ? argv.indexOf('--') : argv.length;
  const [own, runnerArgs] = [argv.slice(0, cut), argv.slice(cut + 1)];
  let exitCode = 0;
  const program = withCommonFlags(new Command('assure'))
    .description(
      'Check and fix what your tests depend on, then run them in parallel only if it all holds.',
    )
    .version(packageVersion(), '--version')
    .exitOverride()
    .configureHelp({ showGlobalOptions: true })
    .configureOutput({ outputError() {} })
    .helpCommand(true)
    .addHelpText(
      'after',
      '\nWith no command it is `assure gate`. See `assure COMMAND --help` for more flags.',
    );
  const add = (
    usage: string,
    description: string,
    action: CommandHandler,
    settings?: { isDefault: true; hidden: true },
  ): Command =>
    program
      .command(usage, settings)
      .description(description)
      .action(async function (this: Command) {
        refuseSwallowedFlags(this, process.env);
        const flags: Flags = { ...this.optsWithGlobals(), signal };
        refuseMisuse(this.name(), flags, runnerArgs);
        exitCode = await action(this.args, flags);
      });
  defineCommands(add, runnerArgs, () =>
    program.commands.map((command) => command.name()).filter((name) => name !== '*'),
  );
  try {
    // As for Node, the address comes only after "=", so that a path may follow the flag.
    const words = own.map((word) => (/^--inspect(-brk)?$/.test(word) ? `${word}=9229` : word));
    await program.parseAsync(words, { from: 'user' });
    return exitCode;
  } catch (thrown) {
    if (thrown instanceof CommanderError && thrown.exitCode === 0) return 0;
    clearNamedReports(own);
    const error =
      thrown instanceof CommanderError
        ? usageFailure(thrown, own)
        : signal.aborted
          ? (signal.reason as unknown)
          : thrown;
    return new Presenter({ json: own.includes('--json') }).finish(
      { ...emptyResult(), ...verdictOnThrown(error) },
      { command: 'gate' },
    );
  }
}

function defineCommands(
  add: (
    usage: string,
    description: string,
    action: CommandHandler,
    settings?: { isDefault: true; hidden: true },
  ) => Command,
  runnerArgs: string[],
  names: () => string[],
): void {
  const gate: CommandHandler = (operands, flags) =>
    present('gate', gateCommand({ ...flags, names: operands }), flags);
  const bare: CommandHandler = async ([word], flags) => {
    if (word === undefined) return gate([], flags);
    const advice = names().includes(word)
      ? ' Put the command before its flags.'
      : didYouMean(word, names());
    throw new Failure('usage', `"${word}" is not a command here.${advice}`, {
      hint: `For one assurance, run: assure gate ${word}`,
    });
  };
  withGateFlags(add('* [words...]', 'every assurance', bare, { isDefault: true, hidden: true }));
  withGateFlags(
    add(
      'gate [names...]',
      'check and fix every assurance, or the named ones and what they need',
      gate,
    ),
  );
  withTestFlags(
    add('test [paths...]', 'the gate, then the suites', async (paths, flags) =>
      (await import('./test.js')).test({ ...flags, paths, args: runnerArgs }),
    ).usage('[options] [PATH[:LINE]...] [-- runner arguments]'),
  );
  withGateFlags(
    add('exec [names...]', 'the gate, then any command', async (names, flags) =>
      (await import('./exec.js')).exec(names, runnerArgs, flags),
    ).usage('[options] [NAME...] -- COMMAND...'),
    skipsByReceipt,
  );
  withGateFlags(
    add('run <tasks...>', 'run tasks, after what they need', (tasks, flags) =>
      present('run', gateCommand({ ...flags, names: tasks }), flags),
    ),
  );
  add('list', 'show what is defined, and where', async (_, flags) =>
    (await import('./definitions.js')).list(flags),
  );
  add('graph', 'show what needs what', async (_, flags) =>
    (await import('./definitions.js')).graph(flags),
  ).addOption(
    new Option('--format <format>', 'how to draw it')
      .choices(['text', 'mermaid', 'dot'])
      .default('text'),
  );
  withGateFlags(
    add('verify', 'prove that every fixer can safely run twice', async (_, flags) =>
      present('verify', (await import('../app/verify.js')).verifyCommand(flags), flags),
    ),
  );
  add(
    'init [scripts...]',
    'write a config that runs what "test", or the named scripts, run',
    async (scripts, flags) => (await import('./init.js')).init(scripts, flags),
  ).option('--dry-run', 'print the config, and write nothing');
  add(
    'tune',
    'make the suites faster, prove the results the same, and write the config',
    async (_, flags) => (await import('./tune.js')).tune(flags),
  )
    .option('--suite <name>', 'only this suite (repeatable)', collect)
    .option('--dry-run', 'run the trials and print the change, but write nothing');
  add('status', 'show the services that run for this checkout', async (_, flags) =>
    (await import('./status.js')).status(flags),
  ).option('--all', 'those of every checkout of this user');
  add(
    'stop [names...]',
    'stop the services that fixers started, or the named ones',
    async (names, flags) => (await import('./stop.js')).stop(names, flags),
  ).option('--all', 'those of every checkout of this user');
  withReportFlags(
    add(
      'merge <dir>',
      "one verdict and one report from many machines' results",
      async ([dir = ''], flags) => (await import('./merge.js')).merge(dir, flags),
    ),
  ).option('--timings <file>', 'write the durations, for `assure test --timings`');
  add('serve', 'show the checks as a health page', async (_, flags) =>
    (await import('./serve.js')).serve(flags),
  )
    .option('--host <host>', 'the address to listen on', '127.0.0.1')
    .option('--port <port>', 'the port to listen on', wholeNumber, 4780)
    .option('--interval <duration>', 'the pause between runs of the checks', '30s');
}

async function present(
  name: 'gate' | 'run' | 'verify',
  command: RunCommand,
  flags: Flags,
): Promise<number> {
  const presenter = new Presenter(flags);
  return presenter.finish(await perform(command, flags, presenter), { command: name });
}

function refuseMisuse(command: string, { cwd, config, fix }: Flags, runnerArgs: string[]): void {
  if (cwd !== undefined && !statSync(cwd, { throwIfNoEntry: false })?.isDirectory()) {
    throw new Failure('usage', `--cwd ${cwd} is not a folder.`);
  }
  if (runnerArgs.length > 0 && command !== 'test' && command !== 'exec')
    throw new Failure('usage', 'Only `assure test` and `assure exec` take arguments after --.');
  if (command === 'init' && config !== undefined)
    throw new Failure(
      'usage',
      '`assure init` always writes .assurerc.json. Choose its folder with --cwd.',
    );
  if (command === 'verify' && fix === false)
    throw new Failure('usage', '`assure verify` runs fixers, so it cannot go with --no-fix.');
}

/** For a command line that was refused, of which Commander gives no flags. */
function clearNamedReports(args: string[]): void {
  const text = { type: 'string' } as const;
  const options = { cwd: text, junit: text, html: text };
  const { values } = parseArgs({ args, options, strict: false });
  const [cwd, junit, html] = [values.cwd, values.junit, values.html].map((value) =>
    typeof value === 'string' ? value : undefined,
  );
  // A flag that lacks its value may have taken the path of a test, which must not be removed.
  clearReports({
    cwd,
    junit: junit?.endsWith('.xml') ? junit : undefined,
    html: html?.endsWith('.html') ? html : undefined,
    dryRun: args.includes('--dry-run'),
  });
}

function usageFailure({ message, code }: CommanderError, words: string[]): Failure {
  const sentence = message.replace(/^error: (.)/, (_, first: string) => first.toUpperCase());
  const command = words.find((word) => word === 'test' || word === 'exec');
  const flag = code === 'commander.unknownOption' && /'(-[^']*)'/.exec(message)?.[1];
  const forRunner =
    command === 'test'
      ? `runner goes after --: assure test -- ${flag}`
      : `command goes after --: assure exec -- COMMAND ${flag}`;
  const hint = command && flag ? `A flag for your ${forRunner}` : 'See: assure --help';
  return new Failure('usage', sentence, { hint });
}
