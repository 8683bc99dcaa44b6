import { resolve, sep } from 'node:path';
import { pathToFileURL } from 'node:url';
import { stripVTControlCharacters } from 'node:util';
import type { Envelope, TestStep, TestStepResult } from '@cucumber/messages';
import { type SourcedPickle } from '../internals/sources.js';
import { definitionsOf, fileOf, type SnippetWriter } from '../internals/support.js';
import { projectFolder } from '../pristine.js';
import type { ScenarioVerdict } from '../protocol.js';
import type { Engine } from '../running.js';
import { stepsIn } from '../syntax.js';
import { loaderHint } from './loader-hint.js';

interface StepResult extends Omit<TestStepResult, 'status'> {
  status: string;
  step?: TestStep;
}

const worstFirst = ['FAILED', 'AMBIGUOUS', 'UNDEFINED', 'PENDING', 'SKIPPED'];
const longestMessage = 20_000;

/** What these throw is a bug in a step, and not its opinion of the system under test. */
const bugs = ['TypeError', 'ReferenceError', 'SyntaxError', 'RangeError'];

/** What a scenario's messages add up to. `file` is its feature's path from the project root. */
export function scenarioVerdict(
  envelopes: Envelope[],
  sourced: SourcedPickle,
  file: string,
  engine: Engine,
  snippetFor: SnippetWriter,
): Omit<ScenarioVerdict, 'durationMs'> {
  const attempts = attemptsIn(envelopes);
  const flaky = attempts.length > 1 && attempts.at(-1)?.every(({ status }) => status === 'PASSED');
  const results = attempts.at(flaky ? -2 : -1) ?? [];
  const [worst] = worstFirst.flatMap(
    (status) => results.find((result) => result.status === status) ?? [],
  );
  if (attempts.length === 0)
    return { status: 'failed', attempts: 1, refuted: false, message: 'cucumber-js did not run it' };
  if (!worst) return { status: 'passed', attempts: attempts.length, refuted: false };
  const excused =
    worst.status === 'SKIPPED' ||
    (worst.status === 'PENDING' && !engine.options.strict) ||
    engine.options.dryRun;
  const undefinedSteps = results
    .filter(({ status }) => status === 'UNDEFINED')
    .flatMap(({ step }) => sourced.pickle.steps.filter(({ id }) => id === step?.pickleStepId));
  const snippets = undefinedSteps.map(snippetFor);
  // For an assurance, a step that could not run outweighs one that failed, so that no fixer runs.
  const doubt = results.find(
    (result) => result.status !== 'PASSED' && result.status !== 'SKIPPED' && !saysNo(result),
  );
  const tell = (result: StepResult, detail: string | undefined): string => {
    const where = describeStep(result.step, sourced, file, engine);
    if (result.status === 'UNDEFINED' && definitionsOf(engine.support, 'step').length === 0)
      detail = `No step definitions were loaded at all: check \`import\` or \`require\` in the Cucumber config.${engine.missesTypeScript ? `\n${loaderHint}` : ''}`;
    const text =
      result.status === 'FAILED'
        ? `${where}\n${detail}`
        : `${titleOf(result)} step: ${where}${detail ? `\n${detail}` : ''}`;
    return tidy(text);
  };
  // A hook that failed, in any attempt, may have left state behind.
  const failedHooks = attempts
    .flat()
    .filter(({ status, step }) => status === 'FAILED' && step?.hookId !== undefined);
  const stories = [worst, ...failedHooks].map((result) => tell(result, result.message));
  const telling = doubt ?? worst;
  return {
    status: flaky ? 'flaky' : excused ? 'skipped' : 'failed',
    attempts: attempts.length,
    refuted: worst.status === 'FAILED' && !doubt,
    message: [...new Set(stories)].join('\n\n'),
    brief: tell(telling, telling.exception?.message ?? telling.message),
    snippets: snippets.length > 0 ? [...new Set(snippets)] : undefined,
  };
}

export function describeStep(
  step: TestStep | undefined,
  { pickle, gherkinDocument }: SourcedPickle,
  file: string,
  { support }: Engine,
): string {
  const pickleStep = pickle.steps.find(({ id }) => id === step?.pickleStepId);
  const written = stepsIn(gherkinDocument).find(({ id }) => id === pickleStep?.astNodeIds[0]);
  if (pickleStep && written)
    return `${written.keyword}${pickleStep.text} (${file}:${written.location.line})`;
  const before = definitionsOf(support, 'Before').find(({ id }) => id === step?.hookId);
  const hook = before ?? definitionsOf(support, 'After').find(({ id }) => id === step?.hookId);
  return `${before ? 'Before' : 'After'} hook (${fileOf(hook?.uri ?? '')}:${hook?.line})`;
}

export function stepFilesOf([first]: Envelope[], { support }: Engine): string[] {
  const ids = new Set(first?.testCase?.testSteps.flatMap((step) => step.stepDefinitionIds ?? []));
  const used = definitionsOf(support, 'step').filter(({ id }) => ids.has(id));
  return [...new Set(used.map(({ uri }) => resolve(projectFolder, fileOf(uri))))];
}

function attemptsIn(envelopes: Envelope[]): StepResult[][] {
  const steps = envelopes.find(({ testCase }) => testCase)?.testCase?.testSteps ?? [];
  const attempts: StepResult[][] = [];
  for (const { testCaseStarted, testStepFinished } of envelopes) {
    if (testCaseStarted) attempts.push([]);
    if (!testStepFinished) continue;
    const step = steps.find(({ id }) => id === testStepFinished.testStepId);
    attempts.at(-1)?.push({ ...testStepFinished.testStepResult, step });
  }
  return attempts;
}

function saysNo({ status, step, exception }: StepResult): boolean {
  const misused = /^function (timed out|has \d+ arguments|uses multiple)/.test(
    exception?.message ?? '',
  );
  return (
    status === 'FAILED' &&
    step?.hookId === undefined &&
    !misused &&
    !bugs.includes(exception?.type ?? '')
  );
}

/** Without colours, Node's own frames, or the part of each path that every frame shares. */
function tidy(text: string): string {
  const here = [`${pathToFileURL(projectFolder).href}/`, projectFolder + sep];
  const shorten = (frame: string): string =>
    here.reduce((line, prefix) => line.replace(prefix, ''), frame);
  return stripVTControlCharacters(text)
    .slice(0, longestMessage)
    .replace(/\n +at (?:.* \()?node:.*/g, '')
    .replace(/^ +at .*/gm, shorten)
    .trim();
}

function titleOf({ status }: StepResult): string {
  return status.charAt(0) + status.slice(1).toLowerCase();
}
