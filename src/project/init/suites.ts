// Writes the parts of the test command as tasks and suites.
import { join, posix, resolve } from 'node:path';
import { portablePath } from '../../system/files/io.js';
import type { SuiteConfig } from '../config-types.js';
import type { Draft } from './draft.js';
import { managerIn } from './package-manager.js';
import { configOf, isSerialByDefault, reusedWebServer, versionFault } from './runner-settings.js';
import { callsIn, soleCallOf, stepsIn, type Step, type StepPlan } from './steps.js';

const watches = /^--watch(All)?(=true)?$/;

export function addPlan(root: string, { tasks, turns }: StepPlan, draft: Draft): void {
  const usual = draft.usualNeeds;
  let needs = usual;
  for (const task of tasks) {
    // The first script that it calls, or else its program.
    const called = stepsIn(task).find(({ text, script }) => script && text.endsWith(` ${script}`));
    const wanted = called?.script ?? /(?<![^\s/])[\w-]+(?= |$)/.exec(task.text)?.[0] ?? '';
    const keys = { ...(needs.length > 0 && { needs }), run: task.text };
    needs = [draft.addTask(wanted, keys, `\`${task.text}\``)];
  }
  const isAlone = tasks.length === 0 && turns.flat().length === 1;
  let followsGroup = false;
  for (const turn of turns) {
    // Two groups in a row would run as one, so the first suite of the second runs alone.
    const group: Step[] = turn.slice(followsGroup ? 1 : 0);
    followsGroup = group.length > 1;
    for (const step of turn) {
      addWebServer(root, step, isAlone, draft);
      const concurrent = followsGroup && group.includes(step);
      addSuite(
        root,
        step,
        { ...(needs !== usual && { needs }), ...(concurrent && { concurrent }) },
        draft,
      );
    }
  }
  if (new Set(turns.flat().map(({ owner }) => owner.folder)).size > 1)
    draft.notes.add('Each package has a suite of its own, so add one when you add a package.');
}

/** `isAlone` if nothing runs before the step, or beside it, that could prepare for its server or want its port. */
function addWebServer(root: string, step: Step, isAlone: boolean, draft: Draft): void {
  const { start, url } = (isAlone && reusedWebServer(root, step)) || {};
  if (start && url) {
    const needs = draft.usualNeeds;
    const check = url.startsWith('http')
      ? { http: url, status: ['2xx', '3xx', 400, 401, 402, 403] }
      : { tcp: url };
    const service = {
      ...(needs.length > 0 && { needs }),
      check,
      fix: { start, reuse: true },
      wait: '2m',
    };
    draft.addAssurance(
      'app',
      service,
      `starts \`${start}\`, and keeps it warm at ${url}, from "webServer"`,
    );
  } else if (callsIn(step).some((call) => /\bwebServer\b/.test(configOf(root, call))))
    draft.notes.add(
      'Playwright still starts its own webServer for each run. To keep that warm, make it a service.',
    );
}

function addSuite(
  root: string,
  step: Step,
  keys: { needs?: string[]; concurrent?: boolean },
  draft: Draft,
): void {
  const sole = soleCallOf(step);
  const whyNot = whyNotSteered(root, step, sole);
  const isPlain = step.call?.isPlain === true;
  const steered = isPlain || !whyNot ? sole : undefined;
  const { runner, args: given = [] } = steered?.call ?? {};
  // A runner is looked for in the suite's folder, and the command goes back to its own.
  const { folder } = (steered ?? step).owner;
  const back = portablePath(resolve(root, folder), resolve(root, step.owner.folder));
  const command =
    folder === step.owner.folder
      ? step.text
      : `cd ${JSON.stringify(back).replace(/^"([\w./-]+)"$/, '$1')} && ${step.text}`;
  const inBand =
    isPlain && runner === 'jest' && given.find((word) => /^(-i|--runInBand)$/.test(word));
  const args = given.filter((word) => word !== inBand && word !== '--run' && !watches.test(word));
  const isSerial = isPlain && (inBand || isSerialByDefault(root, step));
  const suite = {
    ...(runner && { runner }),
    ...(isPlain ? args.length > 0 && { args } : { command }),
    ...(folder !== '.' && { cwd: folder }),
    ...keys,
    ...(isSerial && { workers: 1 }),
  };
  const what = isPlain
    ? [runner, ...args].join(' ')
    : `\`${step.text}\`, ${runner ? `with the results of ${runner}` : `as one test, since ${whyNot}`}`;
  const source = isPlain && step.script ? `, from the script "${step.script}"` : '';
  const name = draft.addSuite(nameOf(step, folder, runner), suite as SuiteConfig, what + source);
  if (callsIn(step).some(({ call }) => call?.args.some((word) => watches.test(word)))) {
    const fate = isPlain ? 'was left out of' : 'never ends, so take it out of the script of';
    draft.notes.add(`--watch ${fate} the suite ${name}. Use \`assure test --watch\`.`);
  }
}

function whyNotSteered(root: string, step: Step, sole: Step | undefined): string | undefined {
  const { length } = callsIn(step);
  if (length === 0) return 'it names no runner (if it starts one, add that as "runner")';
  if (!sole) return length > 1 ? 'it may start several runners' : 'it may not start its runner';
  if (!sole.call?.runner) return 'assure does not steer its runner';
  if (sole.call.args.some((word) => watches.test(word) || word === '--ui'))
    return 'its runner stays open';
  if (sole.call.runner !== 'node' && managerIn(join(root, sole.owner.folder)).isPlugAndPlay)
    return "assure cannot find a runner under Yarn's Plug'n'Play";
  return versionFault(root, sole);
}

/** The package's folder and the script's name, less `test`. With neither, the runner's. */
function nameOf({ script = 'test' }: Step, folder: string, runner: string = 'test'): string {
  const parts = [posix.basename(folder).replace(/^\.+/, ''), script.replace(/^test([:-]|$)/, '')];
  return parts.filter(Boolean).join('-') || runner;
}
