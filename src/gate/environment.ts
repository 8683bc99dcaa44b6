import { delimiter, dirname, join } from 'node:path';
import type { DeclaredVariable, Settings, Variables } from '../model/definitions.js';
import { expand, UnsetVariable } from '../model/expand.js';
import { lookUp } from '../system/process/find-program.js';
import type { Masker } from '../system/logs/masker.js';

/** A declared variable that cannot be set yet, because it refers to one that is not. */
export interface Unresolved {
  variable: DeclaredVariable;
  /** The name that it refers to. */
  missing: string;
  reason: string;
}

/** The variables that user code gets. Lowest first: config, environment, real, provided. */
export class Environment {
  readonly provided: Variables = {};
  private readonly real: Variables;
  private snapshot?: { variables: Variables; unresolved: Unresolved[] };

  constructor(
    private readonly settings: Settings,
    real: NodeJS.ProcessEnv,
    private readonly masker: Masker,
  ) {
    const set = Object.entries(real).filter(
      (entry): entry is [string, string] => entry[1] !== undefined,
    );
    this.real = Object.fromEntries(set);
    this.resolve();
  }

  get variables(): Variables {
    return this.resolve().variables;
  }

  get unresolved(): Unresolved[] {
    return this.resolve().unresolved;
  }

  provide(values: Variables): void {
    Object.assign(this.provided, values);
    this.snapshot = undefined;
    this.resolve();
  }

  /** Only the variables that config and env files declare, with the values that user code gets. */
  declared(): Variables {
    const { variables } = this;
    const values = this.settings.declaredEnv.map(({ name }) => [name, lookUp(variables, name)]);
    return Object.fromEntries(values.filter(([, value]) => value !== undefined)) as Variables;
  }

  /** Whether the environment that assure was started in sets it. */
  isReal(name: string): boolean {
    return lookUp(this.real, name) !== undefined;
  }

  /** The variables that the chosen environment sets, and that the real one sets to something else. */
  overridden(): DeclaredVariable[] {
    const lastOfEach = new Map(
      this.settings.declaredEnv.map((variable) => [variable.name, variable]),
    );
    return [...lastOfEach.values()].filter((variable) => {
      const real = lookUp(this.real, variable.name);
      return variable.from !== 'config' && real !== undefined && real !== this.tryValueOf(variable);
    });
  }

  private resolve(): { variables: Variables; unresolved: Unresolved[] } {
    if (this.snapshot) return this.snapshot;
    const variables: Variables = { ...this.real, ...this.provided };
    const unresolved: Unresolved[] = [];
    for (const variable of this.settings.declaredEnv.toReversed()) {
      const { name } = variable;
      const value = this.tryValueOf(variable);
      // An overridden secret is still a secret.
      if (typeof value === 'string') this.masker.learn(name, value);
      if (Object.hasOwn(variables, name) || unresolved.some((u) => u.variable.name === name))
        continue;
      if (typeof value === 'string') variables[name] = value;
      else
        unresolved.push({
          variable,
          missing: value.variable,
          reason: `${name} cannot be set, because ${value.message}`,
        });
    }
    for (const [name, value] of Object.entries(variables)) this.masker.learn(name, value);
    if (this.settings.environment) variables.ASSURE_ENV = this.settings.environment;
    return (this.snapshot = {
      variables: withLocalBins(variables, this.settings.root),
      unresolved,
    });
  }

  private tryValueOf(variable: DeclaredVariable): string | UnsetVariable {
    try {
      return this.valueOf(variable, []);
    } catch (error) {
      if (error instanceof UnsetVariable) return error;
      throw error;
    }
  }

  /** A variable that refers to itself, directly or not, sees the declaration below it. */
  private valueOf(variable: DeclaredVariable, expanding: DeclaredVariable[]): string {
    if (variable.literal) return variable.value;
    const chain = [...expanding, variable];
    return expand(variable.value, (name) => {
      const known = lookUp(this.provided, name) ?? lookUp(this.real, name);
      if (known !== undefined) return known;
      const declared = this.settings.declaredEnv.findLast(
        (other) => other.name === name && !chain.includes(other),
      );
      return declared && this.valueOf(declared, chain);
    });
  }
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
