import { existsSync, readFileSync, truncateSync, writeFileSync } from 'node:fs';
import { StringDecoder } from 'node:string_decoder';
import { stripVTControlCharacters } from 'node:util';
import type { Emit } from '../../model/events.js';
import { codeOf, messageOf } from '../../model/failure.js';
import { LogFile } from './log-file.js';
import type { Masker } from './masker.js';
import type { RelayTarget } from './relay.js';
import { withoutCrashNoise } from './stack.js';
import { safeFileName, type StateFolder } from '../files/state-folder.js';

const tailChars = 32_768;
const echoDelayMs = 1000;
const longestLine = 16_384;

/** How much of what is logged also goes to reporters, as `output` events. */
export type Echo = 'normal' | 'detail' | 'none';

interface LogContext {
  state: StateFolder;
  masker: Masker;
  emit: Emit;
}

/** One source's output: masked, drained to `.assure/logs/`, with only its end kept in memory. */
export class Log {
  readonly masker: Masker;
  /** Given all that is logged, masked, as it comes. */
  onText?: (text: string) => void;
  private readonly relativePath: string;
  private file?: LogFile;
  private unwritable = false;
  private recent = '';
  private heldEcho?: string;

  constructor(
    private readonly context: LogContext,
    private readonly source: string,
    private readonly echo: Echo = 'detail',
  ) {
    this.masker = context.masker;
    this.relativePath = `logs/${safeFileName(source)}.log`;
  }

  /** For people: relative to the project root, and undefined if nothing was written. */
  get shownPath(): string | undefined {
    return this.file && !this.unwritable ? `.assure/${this.relativePath}` : undefined;
  }

  /** Tells the user something about this source. */
  warn(text: string): void {
    this.context.emit({ type: 'notice', level: 'warning', text: `In ${this.source}, ${text}.` });
  }

  /** Takes one stream's bytes. Streams are kept apart so that masking sees each one whole. */
  channel(): { write(chunk: Buffer): void; end(): void } {
    const decoder = new StringDecoder('utf8');
    const masking = this.masker.stream();
    const knownBefore = this.masker.size;
    let openLine = '';
    const take = (text: string, last: boolean): void => {
      if (text !== '') this.record(text);
      if (this.echo === 'none') return;
      openLine += text;
      const whole = last || openLine.length > longestLine;
      const upTo = whole ? openLine.length : openLine.lastIndexOf('\n') + 1;
      if (upTo === 0) return;
      const lines = openLine.slice(0, upTo).replace(/\r?\n$/, '');
      openLine = openLine.slice(upTo);
      this.tell(lines);
    };
    return {
      write: (chunk) => take(masking.write(decoder.write(chunk)), false),
      end: () => {
        take(masking.write(decoder.end()) + masking.end(), true);
        this.file?.close();
        if (this.masker.size > knownBefore) this.remask();
      },
    };
  }

  /**
   * Keeps output from reporters for a moment, since it may hold a secret that the process is about
   * to provide. Returns the function that ends the delay.
   */
  delayEcho(): () => void {
    this.heldEcho = '';
    const timer = setInterval(() => this.flushEcho(), echoDelayMs);
    return () => {
      clearInterval(timer);
      this.flushEcho();
      this.heldEcho = undefined;
    };
  }

  /** The lines that are still in memory, without colours. */
  get remembered(): string[] {
    const text = this.masker.mask(stripVTControlCharacters(this.recent)).trimEnd();
    if (text === '') return [];
    return text.split(/\r?\n/).map((line) => line.slice(line.lastIndexOf('\r') + 1).slice(0, 500));
  }

  /** An excerpt: the last lines, less the part of a stack that would push its message out. */
  tail(lines: number = 10): string[] {
    return withoutCrashNoise(this.remembered).slice(-lines);
  }

  /** Makes `tail` show only what comes from now on. */
  forgetTail(): void {
    this.recent = '';
  }

  /** Hides secrets that became known only after they were written. */
  remask(): void {
    this.withFile((file) => {
      for (const path of [file.path, `${file.path}.1`].filter((one) => existsSync(one))) {
        const text = readFileSync(path, 'utf8');
        const masked = this.masker.mask(text);
        if (masked !== text) writeFileSync(path, masked);
      }
    }, this.file);
  }

  /** The file's absolute path, for another process to append to. */
  share(): string | undefined {
    this.record('');
    this.file?.close();
    return this.unwritable ? undefined : this.file?.path;
  }

  relayTarget(): RelayTarget {
    const path = this.share();
    return { to: path === undefined ? undefined : { path }, secrets: this.masker.known };
  }

  private tell(lines: string): void {
    const direct = this.heldEcho === undefined;
    this.heldEcho = `${this.heldEcho ?? ''}${lines}\n`;
    if (direct || this.heldEcho.length > tailChars) this.flushEcho();
    if (direct) this.heldEcho = undefined;
  }

  private flushEcho(): void {
    const { source, echo, heldEcho } = this;
    if (!heldEcho || echo === 'none') return;
    this.heldEcho = '';
    this.context.emit({ type: 'output', source, text: heldEcho.slice(0, -1), level: echo });
  }

  private record(text: string): void {
    this.recent = (text.length >= tailChars ? text : this.recent + text).slice(-tailChars);
    this.onText?.(text);
    if (!this.file) {
      this.file = new LogFile(this.context.state.path(this.relativePath));
      this.withFile((file) => this.startAfresh(file), this.file);
    }
    this.withFile((file) => file.append(text), this.file);
  }

  private startAfresh(file: LogFile): void {
    this.context.state.prepare(this.relativePath);
    // What an earlier run rotated out would pass for this one's.
    this.context.state.discard(`${this.relativePath}.1`);
    try {
      // Truncated, not replaced: a server that an earlier run left may still append to it.
      truncateSync(file.path);
    } catch (error) {
      if (codeOf(error) !== 'ENOENT') throw error;
    }
  }

  /** A log that cannot be written never changes a verdict: the tail is still in memory. */
  private withFile(use: (file: LogFile) => void, file: LogFile | undefined): void {
    if (!file || this.unwritable) return;
    try {
      use(file);
    } catch (error) {
      this.unwritable = true;
      const text = `Logs cannot be written to .assure/logs: ${codeOf(error) ?? messageOf(error)}.`;
      this.context.emit({ type: 'notice', level: 'warning', text });
    }
  }
}
