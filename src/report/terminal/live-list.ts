import {
  Listr,
  ListrTaskState,
  Spinner,
  type ListrRenderer,
  type ListrTaskObject,
  type ListrTaskWrapper,
} from 'listr2';
import { formatDuration } from '../../model/duration.js';
import { clip, columnWidth } from '../text.js';
import type { Paint } from './paint.js';
import type { Screen } from './screen.js';

const mostRows = 12;

type DrawnTask = ListrTaskObject<unknown, typeof WindowRenderer, typeof WindowRenderer>;
type TaskHandle = ListrTaskWrapper<unknown, typeof WindowRenderer, typeof WindowRenderer>;

export type RowOutcome = 'completed' | 'failed' | 'skipped';

/** One task of the list. The run does the work, and its events move the task from state to state. */
export class Row {
  /** When it last started. */
  since = 0;
  private attach!: (task: TaskHandle) => void;
  private readonly task = new Promise<TaskHandle>((resolve) => (this.attach = resolve));
  end!: (outcome: RowOutcome) => void;
  private readonly outcome = new Promise<RowOutcome>((resolve) => (this.end = resolve));

  constructor(readonly title: string) {}

  /** Shows what it is doing, after its title. */
  start(output: string): void {
    this.update(ListrTaskState.STARTED, output);
  }

  wait(output: string): void {
    this.update(ListrTaskState.WAITING, output);
  }

  /** What listr2 runs. It starts all tasks at once, so each goes back to waiting for its turn. */
  async run(task: TaskHandle): Promise<void> {
    task.task.state$ = ListrTaskState.WAITING;
    this.attach(task);
    const outcome = await this.outcome;
    task.task.state$ = ListrTaskState.STARTED;
    if (outcome === 'failed') throw new Error(`${this.title} failed`);
    if (outcome === 'skipped') task.skip();
  }

  private update(state: ListrTaskState, output: string): void {
    void this.task.then((task) => {
      if (task.task.state !== state) this.since = performance.now();
      task.task.state$ = state;
      task.output = output;
    });
  }
}

/** Shows the rows until each has ended. */
export async function showList(rows: Row[], screen: Screen, paint: Paint): Promise<void> {
  const tasks = rows.map((row) => ({
    title: row.title,
    task: (_: unknown, task: TaskHandle) => row.run(task),
    rendererOptions: { row },
  }));
  await new Listr<unknown, typeof WindowRenderer, typeof WindowRenderer>(tasks, {
    concurrent: true,
    exitOnError: false,
    registerSignalListeners: false,
    renderer: WindowRenderer,
    rendererOptions: { screen, paint },
  }).run();
}

/**
 * Draws the first unfinished tasks, as many as fit. listr2's own renderer would draw every task
 * at every change, hold back all other output until the end, and add signal handlers.
 */
class WindowRenderer implements ListrRenderer {
  static nonTTY = true;
  static rendererOptions: { screen: Screen; paint: Paint };
  static rendererTaskOptions: { row: Row };
  private readonly spinner = new Spinner();
  private titleWidth = 0;

  constructor(
    private readonly tasks: DrawnTask[],
    private readonly options: typeof WindowRenderer.rendererOptions,
  ) {}

  render(): void {
    this.titleWidth = columnWidth(this.tasks.map(({ title = '' }) => title));
    this.spinner.start(() => this.options.screen.draw(() => this.frame()), 80);
  }

  end(): void {
    this.spinner.stop();
    this.options.screen.draw(() => []);
  }

  private frame(): string[] {
    const { screen, paint } = this.options;
    const open = this.tasks.filter((task) => !task.hasFinalized());
    const room = Math.max(1, Math.min(mostRows, screen.rows - 3));
    const lines = open.slice(0, room).map((task) => this.line(task));
    // The lines that told of failures may have left the screen.
    const failed = this.tasks.filter((task) => task.hasFailed()).length;
    const blocked = this.tasks.filter((task) => task.isSkipped()).length;
    const footer = [
      open.length > room && `and ${open.length - room} more`,
      failed > 0 && `${failed} failed so far`,
      blocked > 0 && `${blocked} blocked`,
    ].filter(Boolean);
    const hasFooter = open.length > 0 && footer.length > 0;
    return hasFooter ? [...lines, paint.dim(`  ${footer.join(', ')}`)] : lines;
  }

  private line(task: DrawnTask): string {
    const { screen, paint } = this.options;
    const text = `${(task.title ?? '').padEnd(this.titleWidth)} ${task.output ?? ''}`.trim();
    if (!task.isStarted()) return paint.dim(`· ${clip(text, screen.columns - 3)}`);
    const seconds = Math.floor((performance.now() - task.rendererTaskOptions.row.since) / 1000);
    const time = seconds > 0 ? `  ${formatDuration(seconds * 1000)}` : '';
    const fitted = clip(text, screen.columns - 3 - time.length);
    return `${paint.accent(this.spinner.fetch())} ${fitted}${paint.dim(time)}`;
  }
}
