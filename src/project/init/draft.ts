import type { AssuranceConfig, Config, SuiteConfig, TaskConfig } from '../config-types.js';

/** A first config while it is put together, with the lines that tell of it. */
export class Draft {
  readonly config: Config = {};
  /** What was written, and where it came from. */
  readonly found: string[] = [];
  /** What was left out, or could be done next. */
  readonly notes = new Set<string>();
  /** The servers that the tests may use, though nothing shows that they do. */
  readonly optional: string[] = [];
  /** Some scripts run tests that no suite does. */
  leavesTestsOut = false;
  /** A suite is serial, or the project has a database. */
  mayGain = false;

  /** `taken` are the names that files in assure/ and tasks/ have. */
  constructor(private readonly taken: Set<string>) {}

  /** Each of these returns the name that it got: one that is taken gets a number. */
  addAssurance(wanted: string, assurance: AssuranceConfig, what: string): string {
    const name = free(wanted, this.taken);
    this.config.assurances = { ...this.config.assurances, [name]: assurance };
    this.found.push(`${name}: ${what}`);
    return name;
  }

  addTask(wanted: string, task: TaskConfig, what: string): string {
    const name = free(wanted, this.taken);
    this.config.tasks = { ...this.config.tasks, [name]: task };
    this.found.push(`task ${name}: ${what}`);
    return name;
  }

  addSuite(wanted: string, suite: SuiteConfig, what: string): string {
    const name = free(wanted, new Set(Object.keys(this.config.suites ?? {})));
    this.config.suites = { ...this.config.suites, [name]: suite };
    this.found.push(`suite ${name}: ${what}`);
    return name;
  }

  /** What a suite needs if it says nothing. */
  get usualNeeds(): string[] {
    return Object.entries(this.config.assurances ?? {}).flatMap(([name, { onDemand }]) =>
      onDemand ? [] : name,
    );
  }
}

function free(wanted: string, taken: Set<string>): string {
  const stem = wanted.replace(/[^\w-]+/g, '-').replace(/^[^A-Za-z]+|-+$/g, '') || 'step';
  let name = stem;
  for (let number = 2; taken.has(name); number++) name = `${stem}-${number}`;
  taken.add(name);
  return name;
}
