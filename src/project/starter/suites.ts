// Turns the steps of the test command into tasks, services and suites.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { readText } from '../../system/files/io.js';
import type { SuiteConfig } from '../config-types.js';
import { cachingOf } from './build-task.js';
import type { Draft } from './draft.js';
import { fromRoot, runsTests, type Step } from './steps.js';

type StepOf<Kind extends Step['kind']> = Extract<Step, { kind: Kind }>;

/** What comes before the first test is the gate's work. All after it is a suite, to keep its place. */
export function addSteps(root: string, steps: Step[], draft: Draft): void {
  const usual = draft.usualNeeds;
  const firstTest = steps.some(runsTests)
    ? steps.findIndex(runsTests)
    : steps.findLastIndex(
        ({ kind, scripts }) => kind === 'command' && !/(^|:)post/.test(scripts[0] ?? ''),
      );
  let needs = usual;
  const after = (): { needs?: string[] } => (needs.length > 0 ? { needs } : {});
  for (const [at, step] of steps.entries()) {
    if (step.kind === 'wait') needs = [addService(step, after(), draft)];
    else if (step.kind === 'command' && at < firstTest)
      needs = [addTask(root, step, after(), draft)];
    else addSuite(root, step, needs === usual ? {} : { needs }, draft);
  }
}

function sourceOf({ scripts }: Step): string {
  const name = scripts.at(-1) ?? '';
  return /^(\w*\.[\w.]+|features)$/.test(name) ? `from ${name}` : `from the script "${name}"`;
}

function addService(step: StepOf<'wait'>, after: { needs?: string[] }, draft: Draft): string {
  const { probe, start, owner } = step;
  const check = 'file' in probe ? { file: join(owner.folder, probe.file) } : probe;
  const fix = start === undefined ? {} : { fix: { start: fromRoot(start, step) } };
  const what = start === undefined ? 'waits for' : `starts \`${start}\`, and keeps it warm at`;
  return draft.addAssurance(
    start === undefined ? 'ready' : 'app',
    { ...after, check, ...fix, wait: '2m' },
    `${what} ${String(Object.values(probe)[0])}, ${sourceOf(step)}`,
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
  after: { needs?: string[] },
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
    const [, wrapper] = /^(?:\w+=\S* +|cross-env +|npx +)*(nyc|c8)\b/.exec(step.text) ?? [];
    if (wrapper && runsTests(step))
      draft.notes.add(
        `For a result for each test, give the suite ${name} a "runner", and run \`${wrapper} npx assure test\`.`,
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
  if (isSerial) {
    draft.notes.add(
      `The suite ${name} runs one test at a time, as it does now. To go parallel, try \`npx assure test --workers 4\`, and then raise its "workers". If tests share a database, see "databases" and "perWorker".`,
    );
  }
  if (runner === 'playwright' && hasWebServer(join(root, owner.folder)))
    draft.notes.add(
      'Playwright still starts its own webServer for each run. To keep that warm, make it a service.',
    );
}

function hasWebServer(folder: string): boolean {
  return readdirSync(folder)
    .filter((file) => file.startsWith('playwright.config.'))
    .some((file) => /^\s*webServer\b/m.test(readText(join(folder, file))));
}
