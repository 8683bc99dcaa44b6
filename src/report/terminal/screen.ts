const hideCursor = '\x1b[?25l';
const showCursor = '\x1b[?25h';
/** From the second column: tmux copies a screen that is erased from its corner into its history. */
const eraseBelow = '\r\x1b[C\x1b[J\r\x1b[K';
const wrapOff = '\x1b[?7l';
const wrapOn = '\x1b[?7h';

/** The one writer to the terminal: lines that stay, and below them a frame that is redrawn. */
export class Screen {
  private frame = '';
  private frameOf: () => string[] = () => [];
  private redrawing?: NodeJS.Timeout;
  private cursorHidden = false;
  /** A formatter has left its line unfinished, as a row of dots does. */
  private midLine = false;
  /** On GitHub: each stream's unfinished line. */
  private readonly heldBack = { stdout: '', stderr: '' };
  private readonly shared: boolean;

  constructor(
    private readonly out: NodeJS.WriteStream,
    private readonly formatterOut: NodeJS.WriteStream,
    private readonly onGithub: boolean,
  ) {
    this.shared = out === formatterOut || (out.isTTY && formatterOut.isTTY);
  }

  get columns(): number {
    return this.out.isTTY ? this.out.columns || 80 : Infinity;
  }

  get rows(): number {
    return this.out.rows || 24;
  }

  print(lines: string[]): void {
    if (lines.length === 0) return;
    const text = `${this.midLine ? '\n' : ''}${lines.join('\n')}\n`;
    this.out.write(this.erasing() + (this.onGithub ? defused(text) : text));
    this.midLine = false;
    this.redrawSoon();
  }

  /** Passes on what the user's own formatter or runner wrote. */
  relay(text: string, stream: 'stdout' | 'stderr' = 'stdout'): void {
    const safe = this.onGithub ? this.wholeLines(text, stream) : text;
    if (safe === '') return;
    if (stream === 'stdout') return this.writeFormatted(safe);
    if (this.frame !== '') this.out.write(this.erasing());
    process.stderr.write(safe);
    this.redrawSoon();
  }

  /**
   * Lines are not wrapped and the cursor rests at the frame's top, so erasing it needs no count
   * of rows, which wide characters or a resized window would make wrong.
   */
  draw(frameOf: () => string[]): void {
    this.frameOf = frameOf;
    if (this.midLine) return;
    const lines = frameOf();
    const frame = lines.map((line) => `${line}\n`).join('');
    if (frame === this.frame) return;
    const body = frame && `${wrapOff}${frame}${wrapOn}\x1b[${lines.length}A`;
    if (!this.cursorHidden) process.once('exit', this.release);
    this.out.write((this.cursorHidden ? '' : hideCursor) + this.erasing() + body);
    this.cursorHidden = true;
    this.frame = frame;
  }

  /** Leaves the terminal as it was found. */
  readonly release = (): void => {
    if (this.cursorHidden) this.out.write(this.erasing() + showCursor);
    this.cursorHidden = false;
    clearTimeout(this.redrawing);
    process.off('exit', this.release);
    // The line is ended, or what is written next could complete a command.
    for (const stream of ['stdout', 'stderr'] as const)
      if (this.heldBack[stream] !== '') this.relay('\n', stream);
  };

  /** A workflow command could be split across two writes, so only whole lines go out. */
  private wholeLines(text: string, stream: 'stdout' | 'stderr'): string {
    const cut = text.lastIndexOf('\n') + 1;
    const lines = cut > 0 ? this.heldBack[stream] + text.slice(0, cut) : '';
    this.heldBack[stream] = (cut > 0 ? '' : this.heldBack[stream]) + text.slice(cut);
    return defused(lines);
  }

  private writeFormatted(text: string): void {
    if (this.shared && this.frame !== '') this.out.write(this.erasing());
    this.formatterOut.write(text);
    this.midLine = this.shared && !text.endsWith('\n');
    this.redrawSoon();
  }

  /** Soon enough not to flicker, and once for a whole burst of lines. */
  private redrawSoon(): void {
    if (!this.cursorHidden) return;
    this.redrawing ??= setTimeout(() => {
      this.redrawing = undefined;
      this.draw(this.frameOf);
    }, 8);
  }

  private erasing(): string {
    const drawn = this.frame !== '';
    this.frame = '';
    return drawn ? eraseBelow : '';
  }
}

/** GitHub's runner obeys `::name::` at the start of a line, and `##[name]` anywhere in one. */
function defused(text: string): string {
  return text
    .replace(/^((?:(?![\r\n])[\s\p{C}])*):(?=:)/gmu, (_, lead: string) => `${lead}: `)
    .replaceAll('##[', '## [');
}
