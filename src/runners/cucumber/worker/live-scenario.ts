import { didYouMean } from '../../../model/words.js';
import { Stopwatch } from '../../../system/stopwatch.js';
import type { RunRequest } from '../protocol.js';
import type { ScenarioHandle } from '../scenario-handle.js';

/** Asks assure to run the side scenarios of an event, and resolves after them. */
export type RunSides = (scenario: string, event: string, payload: unknown) => Promise<void>;

/** A scenario under way. Its clock stands still while its sides run. */
export class LiveScenario implements ScenarioHandle {
  readonly clock = new Stopwatch();
  /** Settles when every trigger so far has had its sides run. */
  triggered: Promise<void> = Promise.resolve();
  /** Says where it is, for when the process dies. */
  currentStep: () => string | undefined = () => undefined;

  constructor(
    readonly request: RunRequest,
    private readonly runSides: RunSides,
  ) {}

  get personas(): ScenarioHandle['personas'] {
    return this.request.personas;
  }

  get event(): ScenarioHandle['event'] {
    return this.request.event;
  }

  async trigger(name: string, given: unknown): Promise<void> {
    const { id, triggers } = this.request;
    if (!triggers.includes(name)) {
      throw new Error(
        `trigger('${name}') needs the tag @triggers:${name} on this scenario.${didYouMean(name, triggers)}`,
      );
    }
    // A copy now, which also refuses here what could not reach another worker.
    const payload: unknown = given === undefined ? undefined : JSON.parse(JSON.stringify(given));
    // One at a time, since each may use this worker.
    this.triggered = this.triggered.then(async () => {
      this.clock.pause();
      await this.runSides(id, name, payload);
      this.clock.resume();
    });
    await this.triggered;
  }
}
