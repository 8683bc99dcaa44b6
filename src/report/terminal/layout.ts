import { isAbsolute, relative, resolve } from 'node:path';
import type { Place } from '../../model/definitions.js';
import { formatDuration } from '../../model/duration.js';
import { holds } from '../../model/verdict.js';
import { formatPlace } from '../../model/words.js';
import type { NodeResult } from '../../model/results.js';
import { looks, type Status } from '../figures.js';
import { headingOf, nodeProblem, type Problem } from '../problems.js';
import { clip, firstLine, linesOf, oneLine, printable } from '../text.js';
import type { Paint } from './paint.js';
import { widthOf, wrap } from './wrap.js';

/** Where a row's time or place starts, if the window and the message leave room. */
const asideColumn = 64;
const widestRow = 110;
const noticeableMs = 100;
const messageLines = 60;

interface LayoutOptions {
  paint: Paint;
  columns(): number;
  root(): string | undefined;
  verbose: boolean;
}

/** Turns results into lines. All of users' text passes through here, and comes out harmless. */
export class Layout {
  readonly paint: Paint;
  /** The width of the column of assurance and task names. */
  nameWidth = 0;

  constructor(private readonly options: LayoutOptions) {
    this.paint = options.paint;
  }

  node(node: NodeResult): string[] {
    const { status, name, message, durationMs } = node;
    if (!holds(node) && status !== 'blocked') return this.problem(nodeProblem(node));
    const said = firstLine(message);
    const named = status === 'fixed' || status === 'blocked';
    const text = named && !said.startsWith(status) ? `${status}${said && `: ${said}`}` : said;
    const time = durationMs >= noticeableMs ? formatDuration(durationMs) : '';
    return this.row(status, `${this.name(name)} ${text}`, time, this.besideName);
  }

  problem(problem: Problem): string[] {
    const { kind, status, title } = problem;
    const lines = this.shortened(linesOf(problem.message));
    const place = this.placeBeside(title, problem.place);
    const beside = kind !== 'test' && kind !== 'run';
    const indent = beside ? this.besideName : '  ';
    let head = oneLine(title);
    if (kind === 'run') head = lines.shift() ?? head;
    if (beside) head = `${this.name(title)} ${this.cause(problem)}${lines.shift() ?? ''}`;
    const fits = head.length + place.length + 4 <= Math.min(this.options.columns(), widestRow);
    const below = place && !fits ? [`${this.paint.accent('In:')}   ${place}`] : [];
    const body = [...lines, ...below, ...this.advice(problem)];
    return [
      ...this.row(status, head, fits ? place : '', indent),
      ...body.flatMap((line) => this.wrap(line && indent + line)),
    ];
  }

  /** A problem with only the start of its message, for when its whole story is told elsewhere. */
  brief({ kind, status, title, message, place }: Problem): string[] {
    const [why, where] = [firstLine(message), this.placeBeside(title, place)];
    if (kind !== 'test')
      return this.row(status, `${this.name(title)} ${why}`, where, this.besideName);
    const reason = why ? this.wrap(`  ${why}`).map(this.paint.dim) : [];
    return [...this.row(status, oneLine(title), where), ...reason];
  }

  /** Fits a line to the window. Further rows start where its text does, past any label or bar. */
  wrap(line: string, margin: string = this.marginOf(line)): string[] {
    return wrap(line, this.options.columns(), margin);
  }

  /** `left`, and to its right a dimmed `aside`. `used` columns come before both. */
  spread(left: string, aside: string, used: number = 0): string {
    const column = Math.min(asideColumn, this.options.columns() - aside.length);
    const gap = aside && ' '.repeat(Math.max(2, column - left.length - used));
    return left + gap + this.paint.dim(aside);
  }

  name(name: string): string {
    return oneLine(name).padEnd(this.nameWidth);
  }

  /** Relative to the working folder, so that it can be opened from there. */
  place(place: Place | undefined): string {
    if (!place) return '';
    const root = this.options.root() ?? (isAbsolute(place.file) ? '.' : undefined);
    const file = root === undefined ? place.file : relative('.', resolve(root, place.file));
    return oneLine(formatPlace({ file, line: place.line }));
  }

  private get besideName(): string {
    return ' '.repeat(this.nameWidth + 3);
  }

  private marginOf(line: string): string {
    const [, indent = '', label = ''] =
      /^( *)(│ |(?:Hint|With|Log|In): +)?/.exec(printable(line)) ?? [];
    return indent + (label === '│ ' ? `${this.paint.dim('│')} ` : ' '.repeat(label.length));
  }

  /** A test that is a whole file is named by its place already. */
  private placeBeside(title: string, place: Place | undefined): string {
    const shown = this.place(place);
    return shown === title ? '' : shown;
  }

  private row(status: Status, text: string, aside: string, margin: string = '  '): string[] {
    const { mark, tone } = looks[status];
    const rows = this.wrap(`${mark} ${text.trimEnd()}`, margin);
    const last = rows.pop() ?? '';
    const fits = !aside || widthOf(last) + aside.length + 2 <= this.options.columns();
    rows.push(...(fits ? [this.spread(last, aside)] : [last, this.spread('', aside)]));
    const paint = (words: string): string => (tone === 'idle' ? this.paint.dim(words) : words);
    return rows.map((row, at) =>
      at > 0 ? paint(row) : `${this.paint[tone](mark)} ${paint(row.slice(mark.length + 1))}`,
    );
  }

  /** An error differs from an unmet check in that no fixer runs, so it is named. */
  private cause({ kind, status }: Problem): string {
    return kind === 'node' && status === 'error' ? 'error: ' : '';
  }

  private advice(problem: Problem): string[] {
    const { hint = '', log, tail = [], message, setting, attachments = [] } = problem;
    const { accent, dim } = this.paint;
    const hints = linesOf(hint).map((line, i) => `${i === 0 ? accent('Hint:') : '     '} ${line}`);
    const output = linesOf(tail.join('\n'));
    const news = output.some((line) => !message.includes(line.trim())) ? output : [];
    return [
      ...news.map((line) => `${dim('│')} ${line}`.trimEnd()),
      ...(problem.serverSide ?? []).flatMap((note) => [
        accent(`${oneLine(headingOf(note))}:`),
        ...linesOf(note.lines.join('\n')).map((line) => `${dim('│')} ${line}`.trimEnd()),
        ...(note.log ? [`${accent('Log:')}  ${this.place({ file: note.log })}`] : []),
      ]),
      ...(setting ? [`${accent('With:')} ${oneLine(setting)}`] : []),
      ...hints,
      ...attachments.map(({ path }) => `${accent('See:')}  ${this.place({ file: path })}`),
      ...(log ? [`${accent('Log:')}  ${this.place({ file: log })}`] : []),
    ];
  }

  /** Keeps both ends: a message starts with its cause, and a runner's output ends with it. */
  private shortened(all: string[]): string[] {
    if (this.options.verbose) return all;
    const lines = all.map((line) => clip(line, 2000));
    if (lines.length <= messageLines + 1) return lines;
    const gap = `… ${lines.length - messageLines} more lines: --verbose shows them`;
    const half = messageLines / 2;
    return [...lines.slice(0, half), this.paint.dim(gap), ...lines.slice(-half)];
  }
}
