import type { LoadedFacts, Observer } from '../app/perform.js';
import type { RunEvent } from '../model/events.js';
import type { RunResult } from '../model/results.js';
import { isOn } from '../model/words.js';
import { reportToGithub } from '../report/github.js';
import { openTerminal, type Terminal } from '../report/terminal.js';
import { printJson } from './streams.js';

export interface OutputFlags {
  json?: boolean;
  verbose?: boolean;
  quiet?: boolean;
}

type Closing = Parameters<Terminal['finish']>[1];

/** Shows one run: on the terminal, as JSON, and to GitHub Actions. */
export class Presenter implements Observer {
  /** Hides the run's secrets, once they are known. */
  mask = (text: string): string => text;
  private terminal?: Terminal;
  private out: NodeJS.WriteStream;
  private root?: string;
  /** Where our lines go is known only once the project is read. */
  private readonly early: RunEvent[] = [];

  constructor(private readonly flags: OutputFlags) {
    this.out = flags.json ? process.stderr : process.stdout;
  }

  readonly emit = (event: RunEvent): void => {
    if (this.terminal) this.terminal.emit(event);
    else this.early.push(event);
  };

  async onLoaded({ root, stdoutIsTaken, mask }: LoadedFacts): Promise<void> {
    this.mask = mask;
    this.root = root;
    if (stdoutIsTaken) this.out = process.stderr;
    await this.open();
  }

  readonly handOver = async (): Promise<void> => (await this.open()).handOver();

  async finish(result: RunResult, closing: Closing): Promise<number> {
    // A run that never got going has only an error to show.
    if (!this.terminal && result.error && result.suites.length === 0) this.out = process.stderr;
    await (await this.open()).finish(result, closing);
    if (isOn(process.env.GITHUB_ACTIONS)) {
      reportToGithub(result, { env: process.env, out: this.out, root: this.root ?? process.cwd() });
    }
    if (this.flags.json) printJson(result);
    return result.exitCode;
  }

  private async open(): Promise<Terminal> {
    const { json, quiet, verbose } = this.flags;
    this.terminal ??= await openTerminal({
      out: this.out,
      formatterOut: json ? process.stderr : process.stdout,
      env: process.env,
      verbosity: quiet ? 'quiet' : verbose ? 'verbose' : 'normal',
      root: () => this.root,
    });
    for (const event of this.early.splice(0)) this.terminal.emit(event);
    return this.terminal;
  }
}
