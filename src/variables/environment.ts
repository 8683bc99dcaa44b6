import { delimiter, dirname, join } from 'node:path';
import type { DeclaredVariable, Settings, Variables } from '../model/definitions.js';
import { variablesReadIn } from '../model/expand.js';
import { Failure } from '../model/failure.js';
import { editDistance, formatPlace } from '../model/words.js';
import { parentsForChildren, parentsVariable } from '../store/parents.js';
import { lookUp } from '../system/process/find-program.js';
import type { Masker } from '../system/logs/masker.js';
import type { Localhost } from '../system/routing/localhost.js';
import { Declarations } from './declarations.js';
import { describeRun, runVariable } from './enclosing-run.js';
import { bareNameWarning, gapWarning, unexpandedWarning } from './warnings.js';

/** A declared variable that cannot be set yet, because it refers to one that is not. */
export interface Unresolved {
  variable: DeclaredVariable;
  /** The name that it refers to. */
  missing: string;
  reason: string;
}

interface Resolved {
  declarations: Declarations;
  variables: Variables;
  unresolved: Unresolved[];
}

/**
 * The variables that user code gets. Lowest first: the config's `env`, that of the chosen `--env`,
 * the process's own, and provided values. They follow the env files, which a fixer or a task may write.
 */
export class Environment {
  readonly provided: Variables = {};
  /** Those that assure was started with. */
  readonly real: Variables;
  /** Its copy's, once the run has a copy or replaces an address. It is no part of `variables`. */
  localhost?: Localhost;
  /** The provided values that are not one worker's own. */
  private readonly common: Variables = {};
  private layers: DeclaredVariable[][];
  private resolved: Resolved;
  private fault?: Failure;

  constructor(
    private readonly settings: Settings,
    real: NodeJS.ProcessEnv,
    private readonly masker: Masker,
    private readonly warn: (text: string) => void = () => {},
  ) {
    const set = Object.entries(real).filter(
      (entry): entry is [string, string] => entry[1] !== undefined,
    );
    this.real = Object.fromEntries(set);
    this.layers = settings.variableSources.map((source) => source.read());
    this.resolved = this.resolve(this.layers);
  }

  get variables(): Variables {
    return this.current().variables;
  }

  /** What puts a check, a fixer, a task or a command where it sees the replaced addresses. */
  get routingVariables(): Variables {
    return this.localhost?.replacesAny ? this.localhost.variables() : {};
  }

  get unresolved(): Unresolved[] {
    return this.current().unresolved;
  }

  /** Every env file that the config names for this run, whether or not it exists. */
  get files(): string[] {
    return this.settings.variableSources.flatMap(({ files }) => files);
  }

  /** Set while an env file that was written during the run is wrong. Its earlier values stand. */
  get problem(): Failure | undefined {
    this.current();
    return this.fault;
  }

  /** Says so if an env file has gone wrong, or the definition names a variable that cannot be set yet. */
  whyUnusableFor(definition: object): string | undefined {
    const { problem, unresolved } = this;
    if (problem)
      return `${problem.place ? `${formatPlace(problem.place)}: ` : ''}${problem.message}`;
    if (unresolved.length === 0) return undefined;
    const words = new Set(variablesReadIn(JSON.stringify(definition)));
    return unresolved.find(({ variable }) => words.has(variable.name))?.reason;
  }

  /** Takes note of the secrets in env files that have changed. All else here does that by itself. */
  refresh(): void {
    this.current();
  }

  noteSecret(name: string, value: string): void {
    this.masker.learn(name, value);
  }

  provide(values: Variables, isOfWorker: boolean = false): void {
    Object.assign(this.provided, values);
    if (!isOfWorker) Object.assign(this.common, values);
    this.resolved = this.resolve(this.layers);
  }

  /** One that has only these provided values: by default, those that every worker gets. */
  fork(provided: Variables = this.common): Environment {
    const forked = new Environment(this.settings, this.real, this.masker, this.warn);
    forked.provide(provided);
    return forked;
  }

  /** Only the variables that config and env files declare, with the values that user code gets. */
  declared(): Variables {
    return declaredIn(this.current());
  }

  /** The same, as if neither a worker's values nor the `others` were provided. Every run agrees on them. */
  declaredForAllWorkers(others: string[] = []): Variables {
    this.refresh();
    const kept = Object.entries(this.common).filter(([name]) => !others.includes(name));
    return declaredIn(this.resolve(this.layers, Object.fromEntries(kept)));
  }

  /** The same variables, before anything in them is expanded or overridden. */
  asWritten(): Map<string, string> {
    return new Map(this.current().declarations.winners.map(({ name, value }) => [name, value]));
  }

  /** Whether the environment that assure was started in sets it. */
  isReal(name: string): boolean {
    return lookUp(this.real, name) !== undefined;
  }

  /** The variables that the chosen environment sets, and that the real one sets to something else. */
  overridden(): DeclaredVariable[] {
    const { declarations } = this.current();
    return declarations.winners.filter((variable) => {
      const real = lookUp(this.real, variable.name);
      return (
        variable.from !== 'config' && real !== undefined && real !== declarations.valueOf(variable)
      );
    });
  }

  /** Its declarations in the config and in env files, the one in effect last. */
  declarationsOf(name: string): DeclaredVariable[] {
    return this.current().declarations.all.filter((variable) => variable.name === name);
  }

  /** For when nothing is left to provide what an env file refers to. */
  warnOfGaps(): void {
    const { declarations } = this.current();
    const gapped = this.inEffect(declarations).filter((one) => declarations.gapped.has(one));
    const warning = gapWarning(gapped);
    if (warning) this.warn(warning);
  }

  private current(): Resolved {
    try {
      const layers = this.settings.variableSources.map((source) => source.read());
      if (layers.some((layer, index) => layer !== this.layers[index]))
        [this.resolved, this.layers] = [this.resolve(layers), layers];
      this.fault = undefined;
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      this.fault = error;
    }
    return this.resolved;
  }

  private resolve(layers: DeclaredVariable[][], provided: Variables = this.provided): Resolved {
    const declarations = new Declarations(layers.flat(), (name) => this.above(name, provided));
    const variables: Variables = { ...this.real, ...provided };
    const unresolved = new Map<string, Unresolved>();
    for (const variable of declarations.all.toReversed()) {
      const { name } = variable;
      const value = declarations.valueOf(variable);
      // An overridden secret is still a secret.
      if (typeof value === 'string') this.masker.learn(name, value);
      if (Object.hasOwn(variables, name) || unresolved.has(name)) continue;
      if (typeof value === 'string') variables[name] = value;
      else {
        const reason = `${name} cannot be set, because ${value.message}`;
        unresolved.set(name, { variable, missing: value.variable, reason });
      }
    }
    for (const [name, value] of Object.entries(variables)) this.masker.learn(name, value);
    if (this.settings.environment) variables.ASSURE_ENV = this.settings.environment;
    variables[runVariable] = describeRun(this.settings);
    variables[parentsVariable] = parentsForChildren();
    const isKnown = (name: string): boolean =>
      declarations.has(name) || this.above(name) !== undefined;
    const inEffect = this.inEffect(declarations);
    const warnings = [
      unexpandedWarning(inEffect, isKnown),
      bareNameWarning(inEffect, isKnown),
      this.maskMistyped(variables),
    ];
    for (const warning of warnings) if (warning) this.warn(warning);
    return {
      declarations,
      variables: withLocalBins(variables, this.settings.root),
      unresolved: [...unresolved.values()],
    };
  }

  /** For a name in `secrets` that is set nowhere, and is a slip away from one that is. */
  private maskMistyped(variables: Variables): string | undefined {
    const { secrets } = this.settings;
    for (const name of secrets.filter((one) => one.length > 5 && !(one in variables))) {
      const near = Object.entries(variables).find(
        ([other]) => !secrets.includes(other) && editDistance(name, other) === 1,
      );
      if (!near) continue;
      this.masker.learn(name, near[1]);
      return `"secrets" names ${name}, which is not set. ${near[0]} is masked in its place.`;
    }
    return undefined;
  }

  private above(name: string, provided: Variables = this.provided): string | undefined {
    return lookUp(provided, name) ?? lookUp(this.real, name);
  }

  private inEffect({ winners }: Declarations): DeclaredVariable[] {
    return winners.filter(({ name }) => this.above(name) === undefined);
  }
}

function declaredIn({ variables, declarations }: Resolved): Variables {
  const values = declarations.winners.map(({ name }) => [name, lookUp(variables, name)]);
  return Object.fromEntries(values.filter(([, value]) => value !== undefined)) as Variables;
}

/** Puts every `node_modules/.bin` from `folder` upwards on PATH, as npm does for its scripts. */
export function withLocalBins(variables: Variables, folder: string): Variables {
  const bins: string[] = [];
  for (let at = folder, below = ''; at !== below; [below, at] = [at, dirname(at)]) {
    bins.push(join(at, 'node_modules', '.bin'));
  }
  const spelling = process.platform === 'win32' ? /^path$/i : /^PATH$/;
  const name = Object.keys(variables).findLast((key) => spelling.test(key)) ?? 'PATH';
  const others = variables[name]?.split(delimiter).filter((entry) => !bins.includes(entry)) ?? [];
  return { ...variables, [name]: [...bins, ...others].join(delimiter) };
}
