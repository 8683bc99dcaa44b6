// Follows a script through those that it calls, to the list of things that it does.
import { posix } from 'node:path';
import type { Variables } from '../../model/definitions.js';
import { withPreAndPost } from '../../system/files/npm-scripts.js';
import { quote } from '../../system/process/quote.js';
import type { ProbeConfig } from '../config-types.js';
import { readPackage, type Package } from './packages.js';
import { mentionsARunner, runnerCallOf, type RunnerCall } from './runner-call.js';
import { callsOfManager, linesOfGroup, type ScriptCall, type ScriptGroup } from './script-calls.js';
import { commandsIn, valueOf, type ShellWord, type SimpleCommand } from './shell-line.js';
import { probesOfWaitOn, serversAndTestOf } from './waits.js';

/** Where in the scripts a step is, and the variables that it has there. */
export interface ScriptScope {
  owner: Package;
  /** The scripts that led here, the innermost last. */
  scripts: string[];
  env: Variables;
}

export type Step = ScriptScope & {
  /** Steps with the same value run side by side. */
  turn?: symbol;
} & (
    | { kind: 'runner'; call: RunnerCall }
    /** `text` is what to run, and `gist` all the lines that it stands for. */
    | { kind: 'command'; text: string; gist: string }
    | { kind: 'wait'; probe: ProbeConfig; start?: string }
  );

export function runsTests(step: Step): boolean {
  return step.kind === 'runner' || (step.kind === 'command' && mentionsARunner(step.gist));
}

export class ScriptReader {
  constructor(private readonly root: string) {}

  /** With its `pre` and `post` scripts. */
  stepsOf(
    { owner, script, args }: ScriptCall,
    outer: Omit<ScriptScope, 'owner'> = { scripts: [], env: {} },
  ): Step[] {
    const id = (name: string): string => (owner.folder === '.' ? name : `${owner.folder}:${name}`);
    return withPreAndPost(script).flatMap((name) => {
      const line = [owner.scripts[name] ?? [], name === script ? args.map(({ text }) => text) : []]
        .flat()
        .join(' ');
      // A script that calls assure would have it call itself.
      if (
        line.trim() === '' ||
        outer.scripts.includes(id(name)) ||
        /(^|[\s;&|])assure(\s|$)/.test(line)
      )
        return [];
      return this.stepsOfLine(line, {
        owner,
        scripts: [...outer.scripts, id(name)],
        env: outer.env,
      });
    });
  }

  private stepsOfLine(line: string, scope: ScriptScope): Step[] {
    const whole = [commandStep(line, scope)];
    const commands = commandsIn(line);
    if (!commands) return whole;
    const steps: Step[] = [];
    let start: string | undefined;
    for (const command of commands) {
      const [program, operand, ...more] = command.words.map(({ value }) => value);
      const exported = program === 'export' ? assignmentsIn(command.words.slice(1)) : undefined;
      if (command.inBackground && start === undefined) start = command.text;
      else if (program === 'cd' && operand && more.length === 0 && !command.words[1]?.isExpanded)
        scope = {
          ...scope,
          owner: readPackage(this.root, posix.join(scope.owner.folder, operand)),
        };
      else if (exported?.rest.length === 0)
        scope = { ...scope, env: { ...scope.env, ...exported.env } };
      else if (
        command.inBackground ||
        /^(cd|export|source|\.|set|unset|trap|\w+=.*)$/.test(program ?? command.text)
      )
        return whole;
      else steps.push(...this.stepsOfCommand(command, scope));
    }
    return (start === undefined ? steps : withServer(steps, start, scope)) ?? whole;
  }

  /** A call that leads to no tests and no server stays as it was written. */
  private stepsOfCommand(command: SimpleCommand, outer: ScriptScope): Step[] {
    const { words, env } = unwrapped(command);
    const inner = this.follow(words, { ...outer, env: { ...outer.env, ...env } });
    if (inner?.some((step) => step.kind === 'wait' || runsTests(step))) return inner;
    const gist = inner?.flatMap((step) => (step.kind === 'command' ? step.gist : [])) ?? [];
    return [{ ...commandStep(command.text, outer), gist: [command.text, ...gist].join('\n') }];
  }

  private follow(words: ShellWord[], scope: ScriptScope): Step[] | undefined {
    const { owner, env } = scope;
    const turns = callsOfManager(this.root, owner, [...words]);
    if (turns)
      return turns.flatMap((calls) => atOnce(calls.map((call) => this.stepsOf(call, scope))));
    const direct = /^(pnpm|yarn)$/.test(words[0]?.value ?? '') ? words.slice(1) : words;
    const call = runnerCallOf(this.root, owner, direct, env);
    if (call) return [{ ...scope, kind: 'runner', call }];
    if (words.some(({ isExpanded }) => isExpanded)) return undefined;
    const values = direct.map(({ value }) => value);
    const probes = probesOfWaitOn(values);
    if (probes) return probes.map((probe) => ({ ...scope, kind: 'wait', probe }));
    const wrapped = serversAndTestOf(owner, values, env);
    if (wrapped) {
      const waits = wrapped.servers.flatMap(({ start, probes: all }) =>
        all.map((probe, at): Step => ({
          ...scope,
          kind: 'wait',
          probe,
          start: at === 0 ? start : undefined,
        })),
      );
      return [...waits, ...this.stepsOfLine(wrapped.test, scope)];
    }
    const group = linesOfGroup(owner, values);
    return group && this.stepsOfGroup(group, scope);
  }

  private stepsOfGroup(
    { lines, isParallel, isAtOnce }: ScriptGroup,
    scope: ScriptScope,
  ): Step[] | undefined {
    const members = lines.map((line) => ({ line, steps: this.stepsOfLine(line, scope) }));
    const isServer = ({ steps }: (typeof members)[number]): boolean =>
      isParallel &&
      steps.every((step) => step.kind === 'command' && !runsTests(step)) &&
      steps.some(
        (step) =>
          step.kind === 'command' && /\b(start|serve|server|dev|preview|watch)\b/.test(step.gist),
      );
    const [server, another] = members.filter(isServer);
    const others = members.filter((member) => member !== server).map((member) => member.steps);
    const steps = isAtOnce ? atOnce(others) : others.flat();
    if (!server) return steps;
    return another ? undefined : withServer(steps, server.line, scope);
  }
}

/** The steps of scripts that run side by side. A script of several steps needs their order, so it runs alone. */
function atOnce(scripts: Step[][]): Step[] {
  const turn = Symbol();
  const single = scripts.filter(({ length }) => length === 1).flat();
  if (single.length < 2) return scripts.flat();
  const several = scripts.filter(({ length }) => length > 1).flat();
  return [...several, ...single.map((step) => ({ ...step, turn }))];
}

function commandStep(text: string, scope: ScriptScope): Step & { kind: 'command' } {
  return { ...scope, kind: 'command', text, gist: text };
}

/** A server can be a service only if something says when it is ready. */
function withServer(steps: Step[], start: string, scope: ScriptScope): Step[] | undefined {
  const wait = steps.find((step) => step.kind === 'wait' && step.start === undefined);
  return wait && steps.map((step) => (step === wait ? { ...step, ...scope, start } : step));
}

function assignmentsIn(words: ShellWord[]): { env: Variables; rest: ShellWord[] } {
  const env: Variables = {};
  const rest = [...words];
  for (let found; (found = /^([A-Za-z_]\w*)=(.*)$/s.exec(rest[0]?.value ?? '')); rest.shift()) {
    const value = valueOf({ ...(rest[0] as ShellWord), value: found[2] ?? '' });
    if (value === undefined) break;
    env[found[1] ?? ''] = value;
  }
  return { env, rest };
}

/** Without cross-env, npx and their kin, which only pass the rest on. */
function unwrapped({
  words,
  env,
}: Pick<SimpleCommand, 'words' | 'env'>): Pick<SimpleCommand, 'words' | 'env'> {
  const lead = words
    .slice(0, 2)
    .map(({ value }) => value.replace(/^(\.\/)?node_modules\/\.bin\//, ''));
  const taken = /^(npm|pnpm|yarn) exec$/.test(lead.join(' '))
    ? 2
    : /^(cross-env|env|npx|pnpx)$/.test(lead[0] ?? '')
      ? 1
      : 0;
  if (taken === 0) return { words, env };
  const after = words.slice(taken);
  while (/^(--|-y|--yes|--no|--no-install)$/.test(after[0]?.value ?? '')) after.shift();
  const own = assignmentsIn(after);
  return unwrapped({ words: own.rest, env: { ...env, ...own.env } });
}

/** A step's command as a line that runs from the project root, with the variables that it had. */
export function fromRoot(text: string, { owner, env }: ScriptScope): string {
  const quoted = (value: string): string =>
    /^[\w./:@=,+-]*$/.test(value)
      ? value
      : value.includes('${')
        ? `"${value}"`
        : quote(value, 'posix');
  const exports = Object.entries(env).map(([name, value]) => `${name}=${quoted(value)}`);
  const isSimple = commandsIn(text)?.length === 1 && !/[|<>]/.test(text);
  const line =
    exports.length === 0
      ? text
      : isSimple
        ? `${exports.join(' ')} ${text}`
        : `export ${exports.join(' ')} && ${text}`;
  return owner.folder === '.'
    ? line
    : `cd ${quoted(owner.folder)} && PATH="$PWD/node_modules/.bin:$PATH" && ${line}`;
}
