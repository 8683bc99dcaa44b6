import { Writable } from 'node:stream';
import type { ParsedSuite } from './parse-suite.js';

/** Standard output, as the user's formatter sees it. A crash must leave no half a scenario there. */
export class FormatterOutput {
  readonly stream: Writable;
  /** Set while the formatter is given messages whose text another host prints, or has printed. */
  muted = false;
  private held?: string;
  private readonly isForMachines: boolean;

  constructor(
    { setup, description }: ParsedSuite,
    private readonly print: (text: string) => void,
  ) {
    this.isForMachines = description.listing.takesStdout === true;
    const stream = new Writable({
      decodeStrings: false,
      write: (chunk: string | Buffer, _encoding, done) => {
        // cucumber-js insists on a formatter here. Unless the user chose one, its text is dropped.
        if (description.stdoutFormat) this.write(String(chunk));
        done();
      },
    });
    this.stream = Object.assign(stream, { isTTY: setup.colour });
  }

  /** Holds back a machine-readable format until the scenario has ended. Text for people is printed at once. */
  async duringScenario<T>(run: () => Promise<T>): Promise<T> {
    if (!this.isForMachines || this.held !== undefined) return run();
    this.held = '';
    const result = await run();
    const text = this.held;
    this.held = undefined;
    this.write(text);
    return result;
  }

  private write(text: string): void {
    if (this.muted || text === '') return;
    if (this.held === undefined) this.print(text);
    else this.held += text;
  }
}
