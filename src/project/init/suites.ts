// Turns the steps of the test command into tasks, services and suites.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { canDrive, drivenVersions, findCucumber } from '../../runners/cucumber/installed.js';
import type { SuiteConfig } from '../config-types.js';
import { cachingOf } from './build-task.js';
import type { Draft } from './draft.js';
import { fromRoot, runsTests, type Step } from './steps.js';
import { readFirst } from './toolchain.js';

type StepOf<Kind extends Step['kind']> = Extract<Step, { kind: Kind }>;

/** What comes before the first test is the gate's work. All after it is a suite, to keep its place. */
export function addSteps(root: string, steps: Step[], draft: Draft): void {
  const usual = draft.usualNeeds;
  const firstTest = steps.some(runsTests)
    ? steps.findIndex(runsTests)
    : steps.findLastIndex(
        ({ kind, scripts }) => kind === 'command' && !/(^|:)post/.test(scripts[0] ?? ''),
      );
  const reusedPorts = steps.flatMap((step) => portsReusedBy(root, step));
  let needs = usual;
  let concurrent: symbol | undefined;
  const after = (): { needs?: string[] } => (needs.length > 0 ? { needs } : {});
  for (const [at, step] of steps.entries()) {
    if (step.kind === 'wait') needs = [addService(step, after(), reusedPorts, draft)];
    else if (step.kind === 'command' && at < firstTest)
      needs = [addTask(root, step, after(), draft)];
    else {
      // Two turns in a row would run as one, so the first suite of the second runs alone.
      const follows = concurrent !== undefined && concurrent === step.turn;
      const leads =
        !concurrent &&
        step.turn &&
        steps[at + 1]?.turn === step.turn &&
        steps[at + 1]?.kind !== 'wait';
      concurrent = follows || leads ? step.turn : undefined;
      const keys = { ...(needs !== usual && { needs }), ...(concurrent && { concurrent: true }) };
      addSuite(root, step, keys, draft);
    }
  }
}

function sourceOf({ scripts }: Step): string {
  const name = scripts.at(-1) ?? '';
  return /^(\w*\.[\w.]+|features)$/.test(name) ? `from ${name}` : `from the script "${name}"`;
}

function addService(
  step: StepOf<'wait'>,
  after: { needs?: string[] },
  reusedPorts: string[],
  draft: Draft,
): string {
  const { probe, start, owner } = step;
  const check = 'file' in probe ? { file: join(owner.folder, probe.file) } : probe;
  const address = String(Object.values(probe)[0]);
  const reuse = reusedPorts.some((port) => port === 'any' || address.split(/\D+/).includes(port));
  const fix =
    start === undefined ? {} : { fix: { start: fromRoot(start, step), ...(reuse && { reuse }) } };
  const what = start === undefined ? 'waits for' : `starts \`${start}\`, and keeps it warm at`;
  return draft.addAssurance(
    start === undefined ? 'ready' : 'app',
    { ...after, check, ...fix, wait: '2m' },
    `${what} ${address}, ${sourceOf(step)}`,
  );
}

/** The scripts that the command calls, or else its program. */
function taskNameOf(text: string): string {
  const [, group] = /^(?:run-[sp]|npm-run-all2?) (.*)/.exec(text) ?? [];
  const [, single = ''] =
    /^(?:npm|pnpm|yarn)(?: +(?:run|-s|--silent))* +([\w:.-]+)/.exec(text) ??
    /^(?:\w+=\S* +|npx +|cross-env +)*(?:\S*\/)?(\S+)/.exec(text) ??
    [];
  return group?.replace(/(^| )-\S+/g, '') ?? single;
}

function addTask(
  root: string,
  step: StepOf<'command'>,
  after: { needs?: string[] },
  draft: Draft,
): string {
  const { text, gist, owner } = step;
  const caching = owner.folder === '.' ? cachingOf(gist, root) : undefined;
  const when = caching
    ? `, skipped while its inputs and ${caching.outputs?.join(', ')} are unchanged`
    : '';
  return draft.addTask(
    taskNameOf(text),
    { ...after, run: fromRoot(text, step), ...caching },
    `\`${text}\`${when}, ${sourceOf(step)}`,
  );
}

function addSuite(
  root: string,
  step: StepOf<'runner' | 'command'>,
  after: { needs?: string[]; concurrent?: boolean },
  draft: Draft,
): void {
  const { owner, scripts } = step;
  const env = step.kind === 'runner' ? step.call.env : step.env;
  const common = {
    ...(owner.folder !== '.' && { cwd: owner.folder }),
    ...(Object.keys(env).length > 0 && { env }),
    ...after,
  };
  const script = (scripts.at(-1) ?? '').replace(/^(?:.*:)?test[:-]|^.*:(?=\w+$)/, '');
  const plain = /^test$|\./.test(script)
    ? step.kind === 'runner'
      ? step.call.runner
      : 'test'
    : script;
  const wanted =
    owner.folder === '.'
      ? plain
      : `${owner.folder.split('/').at(-1)}${script === 'test' ? '' : `-${plain}`}`;
  if (step.kind === 'command') {
    const name = draft.addSuite(
      wanted,
      { command: step.text, ...common },
      `\`${step.text}\`, kept whole as a command, ${sourceOf(step)}`,
    );
    const runner =
      /(?<![\w-])(jest|vitest|mocha|playwright(?= test)|cucumber-js|--test)(?![\w.:-])/.exec(
        step.gist,
      )?.[1];
    if (runner)
      draft.notes.add(
        `For a result for each test, add "runner": "${runner.replace('--test', 'node').replace('-js', '')}" beside the command of the suite ${name}.`,
      );
    return;
  }
  const { runner, args, files, isSerial, dropped } = step.call;
  const suite = {
    runner,
    ...(args.length > 0 && { args }),
    ...(files && { files }),
    ...common,
    ...(isSerial && { workers: 1 }),
  };
  const name = draft.addSuite(
    wanted,
    suite as SuiteConfig,
    `${[runner, ...args, ...(files ?? [])].join(' ')}, ${sourceOf(step)}`,
  );
  if (dropped)
    draft.notes.add(`${dropped} was left out of the suite ${name}. Use \`assure test --watch\`.`);
  const cucumber = runner === 'cucumber' ? findCucumber(join(root, owner.folder)) : undefined;
  if (cucumber && !canDrive(cucumber)) {
    draft.notes.add(
      `assure has workers, personas and its own tags only for cucumber-js ${drivenVersions}. The suite ${name} has ${cucumber.version}, so it runs by that version's own command.`,
    );
  } else if (isSerial) {
    draft.notes.add(
      `The suite ${name} runs one test at a time, as it does now. To go parallel, try \`npx assure test --workers 4\`, and then raise its "workers". If tests share a database, see "databases" and "perWorker".`,
    );
  }
  if (/^\s*webServer\b/m.test(playwrightConfigOf(root, step)))
    draft.notes.add(
      'Playwright still starts its own webServer for each run. To keep that warm, make it a service.',
    );
}

/** The ports at which Playwright's config takes a server that is already running. `any` if it computes them. */
function portsReusedBy(root: string, step: Step): string[] {
  const config = playwrightConfigOf(root, step).replace(/^\s*\/\*[^]*?\*\/|(?<!:)\/\/.*/gm, '');
  // One piece for each entry of `webServer`.
  const servers = config.slice(config.search(/\bwebServer\b/)).split(/\},\s*\{/);
  return servers
    .filter((server) => /\breuseExistingServer\b(?!\s*:\s*false\b)/.test(server))
    .map((server) => /\b(?:port\s*:\s*|url\s*:\s*['"`][^'"`]*:)(\d+)/.exec(server)?.[1] ?? 'any');
}

/** The text, or nothing if the step does not run Playwright. */
function playwrightConfigOf(root: string, step: Step): string {
  if (step.kind !== 'runner' || step.call.runner !== 'playwright') return '';
  const folder = join(root, step.owner.folder);
  const named = /(?:^| )(?:-c|--config)[ =](\S+\.[cm]?[jt]s)(?: |$)/.exec(
    step.call.args.join(' '),
  )?.[1];
  const usual = readdirSync(folder).filter((file) => file.startsWith('playwright.config.'));
  return readFirst(folder, named ? [named] : usual)?.text ?? '';
}
