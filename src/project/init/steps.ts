// Follows a command to the runners that it starts, and cuts it into parts that start one each.
import { existsSync } from 'node:fs';
import { join, posix } from 'node:path';
import { readPackage } from './packages.js';
import { runnerCallOf, type RunnerCall } from './runner-call.js';
import { innerLinesOf, type InnerLines, type ScriptLine } from './script-calls.js';
import { isLiteral, parseLine } from './shell-line.js';

/** A line, with all that it runs. */
export interface Step extends ScriptLine, Omit<InnerLines, 'turns'> {
  turns: Step[][];
  call?: RunnerCall;
}

/** What comes before the first test, and the suites in their turns. */
export interface StepPlan {
  tasks: Step[];
  turns: Step[][];
}

/** These change the shell in which the rest of a line runs. */
const changesShell = /^(cd|pushd|export|source|\.|set|unset|trap|ulimit|umask|eval|exit|nvm|)$/;
/** A check leaves nothing that a later suite needs, and does no harm after one that failed. */
const checks = /\b(tests?|\w*lint|noEmit|tsd|types|typecheck|check|prettier|biome|standard|xo)\b/;
const effects =
  /\b(build|compile|clean|rm|docker|seed|migrat|upload|coveralls|codecov|publish|deploy)/;
const mayLeaveDaemon = /[^&>]&(?![&>])|\b(pm2|forever)\b/;

export function readStep(root: string, line: ScriptLine, trail: string[] = []): Step {
  const { owner, text } = line;
  const id = `${owner.folder} ${text}`;
  // Arguments can make each round of an endless script look new.
  if (trail.includes(id) || trail.length > 30) return { ...line, turns: [], isExact: false };
  const { commands, isChain, branches } = parseLine(text);
  const read = (inner: ScriptLine): Step =>
    readStep(root, { script: line.script, ...inner }, [...trail, id]);
  const [only] = commands;
  if (only && commands.length === 1 && isChain) {
    const call = runnerCallOf(only.words);
    const inner = call ? undefined : innerLinesOf(root, owner, only.words);
    line = { ...line, script: inner?.script ?? line.script };
    return {
      ...line,
      call: call && { ...call, isPlain: call.isPlain && only.isBare },
      turns: inner?.turns.map((turn) => turn.map(read)).filter(({ length }) => length > 0) ?? [],
      isExact: inner?.isExact === true && only.isBare,
      isUncertain: inner?.isUncertain,
    };
  }
  let [here, isExact] = [owner, isChain];
  const steps: Step[] = [];
  for (const command of commands) {
    const [program, to, ...more] = command.words;
    const isMove = program?.value === 'cd' && to && more.length === 0 && isLiteral(to);
    const folder = isMove && posix.join(here.folder, to.value, '.').replace(/\/$/, '');
    if (folder && !posix.isAbsolute(to.value) && existsSync(join(root, folder)))
      here = readPackage(root, folder);
    else if (changesShell.test(program?.value ?? '')) isExact = false;
    else steps.push(read({ owner: here, text: command.text }));
  }
  const maybe = branches.map((branch) => ({
    ...read({ owner: here, text: branch }),
    isUncertain: true,
  }));
  return { ...line, turns: [...steps, ...maybe].map((step) => [step]), isExact };
}

/** The step, and all below it. */
export function stepsIn(step: Step): Step[] {
  return [step, ...step.turns.flat().flatMap(stepsIn)];
}

export function callsIn(step: Step): Step[] {
  return stepsIn(step).filter(({ call }) => call);
}

/** All the lines that these steps run. */
export function linesIn(...steps: Step[]): string {
  return steps
    .flatMap(stepsIn)
    .map(({ text }) => text)
    .join('\n');
}

/** The step's one call of a runner, if it is sure to make just that one. */
export function soleCallOf(step: Step): Step | undefined {
  const [call, another] = callsIn(step);
  const isDoubted = stepsIn(step).some((one) => one.isUncertain && callsIn(one).length > 0);
  return another || isDoubted ? undefined : call;
}

export function planOf(scripts: Step[]): StepPlan {
  const plans = scripts.map((script, at) => cut(script, at === 0));
  return { tasks: plans.flatMap(({ tasks }) => tasks), turns: plans.flatMap(({ turns }) => turns) };
}

/** A suite has one runner, so a step with several is cut, unless that would change what it does. */
function cut(step: Step, isFirst: boolean): StepPlan {
  const whole = { tasks: [], turns: [[narrowed(step)]] };
  if (!step.isExact || callsIn(step).length < 2) return whole;
  const plan: StepPlan = { tasks: [], turns: [] };
  for (const turn of step.turns) {
    const [one, another] = turn;
    const isEarly = isFirst && plan.turns.length === 0;
    if (turn.some((member) => callsIn(member).length > 0)) {
      const inner =
        one && !another ? cut(one, isEarly) : { tasks: [], turns: [turn.map(narrowed)] };
      plan.tasks.push(...inner.tasks);
      plan.turns.push(...inner.turns);
    } else if (isEarly && turn.every(({ owner }) => owner.folder === '.')) plan.tasks.push(...turn);
    else if (turn.every(({ text }) => checks.test(text)) && !effects.test(linesIn(...turn)))
      plan.turns.push(turn);
    else return whole;
  }
  const isCut = plan.turns.flat().length > 1 && !mayLeaveDaemon.test(linesIn(...plan.tasks));
  return isCut ? plan : whole;
}

/** What a step only passes on to, if that is a plain call or lies in another folder. */
function narrowed(step: Step): Step {
  const [only, another] = step.turns.flat();
  if (!step.isExact || !only || another) return step;
  const inner = narrowed(only);
  return inner.call?.isPlain || inner.owner.folder !== step.owner.folder ? inner : step;
}
