import { Listr, Spinner, type ListrRenderer, type ListrTaskObject } from 'listr2';
import { formatDuration } from '../../model/duration.js';
import { clip } from '../text.js';
import type { Paint } from './paint.js';
import type { Screen } from './screen.js';

const mostRows = 12;

type ListrRow = ListrTaskObject<unknown, typeof WindowRenderer, typeof WindowRenderer>;

/** One line of the list, read at every frame. */
export class Row {
  /** When its present work began. Undefined while it has none. */
  since?: number;
  end!: () => void;
  readonly ended = new Promise<void>((resolve) => (this.end = resolve));

  constructor(public text: string) {}
}

/** Shows the rows until each has ended. The events that end them come from the run. */
export async function showList(rows: Row[], screen: Screen, paint: Paint): Promise<void> {
  const tasks = rows.map((row) => ({ task: () => row.ended, rendererOptions: { row } }));
  await new Listr<unknown, typeof WindowRenderer>(tasks, {
    concurrent: true,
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

  constructor(
    private readonly tasks: ListrRow[],
    private readonly options: typeof WindowRenderer.rendererOptions,
  ) {}

  render(): void {
    this.spinner.start(() => this.options.screen.draw(() => this.frame()), 80);
  }

  end(): void {
    this.spinner.stop();
    this.options.screen.draw(() => []);
  }

  private frame(): string[] {
    const { screen, paint } = this.options;
    const open = this.tasks.filter((task) => task.isPending());
    const room = Math.max(1, Math.min(mostRows, screen.rows - 3));
    const lines = open.slice(0, room).map((task) => this.line(task.rendererTaskOptions.row));
    return open.length > room ? [...lines, paint.dim(`  and ${open.length - room} more`)] : lines;
  }

  private line({ text, since }: Row): string {
    const { screen, paint } = this.options;
    if (since === undefined) return paint.dim(`· ${clip(text, screen.columns - 3)}`);
    const seconds = Math.floor((performance.now() - since) / 1000);
    const time = seconds > 0 ? `  ${formatDuration(seconds * 1000)}` : '';
    const fitted = clip(text, screen.columns - 3 - time.length);
    return `${paint.accent(this.spinner.fetch())} ${fitted}${paint.dim(time)}`;
  }
}
