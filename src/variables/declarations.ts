import type { DeclaredVariable } from '../model/definitions.js';
import { expand, UnsetVariable } from '../model/expand.js';
import { expandDotenv } from '../model/expand-dotenv.js';
import { Failure } from '../model/failure.js';

/** A few lines that each refer twice to the one before would otherwise fill the memory. */
const longestExpansion = 2 ** 20;
const mostSteps = 100_000;
const deepest = 500;

/** The declared variables at one moment, and what each expands to. */
export class Declarations {
  /** Those of env files in which an unset variable expanded to nothing. */
  readonly gapped = new Set<DeclaredVariable>();
  private readonly byName = new Map<string, DeclaredVariable[]>();
  private steps = 0;

  /** `all` is lowest first. `above` gives the values that override every declaration. */
  constructor(
    readonly all: DeclaredVariable[],
    private readonly above: (name: string) => string | undefined,
  ) {
    for (const variable of all) {
      const same = this.byName.get(variable.name);
      if (same) same.push(variable);
      else this.byName.set(variable.name, [variable]);
    }
  }

  /** The highest declaration of each name. */
  get winners(): DeclaredVariable[] {
    return [...this.byName.values()].flatMap((same) => same.slice(-1));
  }

  has(name: string): boolean {
    return this.byName.has(name);
  }

  valueOf(variable: DeclaredVariable): string | UnsetVariable {
    this.steps = 0;
    try {
      return this.expanded(variable, []);
    } catch (error) {
      if (error instanceof UnsetVariable) return error;
      throw error;
    }
  }

  /** A variable that refers to itself, directly or not, sees the declaration below it. */
  private expanded(variable: DeclaredVariable, expanding: DeclaredVariable[]): string {
    const { syntax, value } = variable;
    if (syntax === 'literal' || syntax === 'unexpanded' || !value.includes('$')) return value;
    const chain = [...expanding, variable];
    let length = 0;
    const lookup = (name: string): string | undefined => {
      const declared = this.byName.get(name)?.findLast((other) => !chain.includes(other));
      if (++this.steps > mostSteps || chain.length > deepest) throw tooLarge(chain);
      const found = this.above(name) ?? (declared && this.expanded(declared, chain));
      if ((length += found?.length ?? 0) > longestExpansion) throw tooLarge(chain);
      return found;
    };
    if (syntax === 'config') return expand(value, lookup);
    return expandDotenv(value, lookup, () => this.gapped.add(variable));
  }
}

function tooLarge([first]: DeclaredVariable[]): Failure {
  const message = `${first?.name} cannot be expanded: it refers to too many variables, or grows past 1 MiB.`;
  return new Failure('usage', message, { place: first?.place });
}
