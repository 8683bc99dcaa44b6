import type { Emit } from '../model/events.js';
import { inspectorFilter, splitInspectorLines } from '../model/inspector-lines.js';
import type { RunResult } from '../model/results.js';
import { isOn } from '../model/words.js';
import { nodesOf } from './figures.js';
import type { CommandName } from './headline.js';
import { Layout } from './terminal/layout.js';
import { Narrator, type Verbosity } from './terminal/narrator.js';
import { paintFor, wantsColour } from './terminal/paint.js';
import { Screen } from './terminal/screen.js';
import { summaryOf } from './terminal/summary.js';
import { columnWidth } from './text.js';

export interface Terminal {
  emit: Emit;
  /** Stops drawing, so that another program may use the terminal. */
  handOver(): Promise<void>;
  finish(result: RunResult, options: { command: CommandName; rerun?: string }): Promise<void>;
}

export interface TerminalOptions {
  out: NodeJS.WriteStream;
  formatterOut: NodeJS.WriteStream;
  env: NodeJS.ProcessEnv;
  verbosity: Verbosity;
  /** The project root, once it is known. */
  root?: () => string | undefined;
}

/** After this many nodes, the first failure may have left the screen. */
const screenful = 15;

/** Tells one run: plain lines, and on a person's terminal a live list below them. */
export async function openTerminal(options: TerminalOptions): Promise<Terminal> {
  const { out, formatterOut, env, verbosity, root = () => undefined } = options;
  const screen = new Screen(out, formatterOut, isOn(env.GITHUB_ACTIONS));
  const layout = new Layout({
    paint: paintFor(wantsColour(out, env)),
    columns: () => screen.columns,
    root,
    verbose: verbosity === 'verbose',
  });
  const watched = out.isTTY && !isOn(env.CI) && env.TERM !== 'dumb' && verbosity !== 'quiet';
  // Imported here, so that a run that draws no live list does not load listr2.
  const live = watched
    ? new (await import('./terminal/live.js')).LiveView(screen, layout)
    : undefined;
  const narrator = new Narrator(layout, verbosity, live !== undefined);
  const inspectorLinesOf = { stdout: inspectorFilter(), stderr: inspectorFilter() };
  let blank = true;
  const print = (lines: string[]): void => {
    blank &&= lines.length === 0;
    screen.print(lines);
  };

  const handOver = async (): Promise<void> => {
    await live?.close();
    screen.release();
  };

  return {
    handOver,
    emit(event) {
      if (event.type === 'formatter-output') return screen.relay(event.text);
      if (event.type === 'runner-output') {
        if (verbosity !== 'quiet') return screen.relay(event.text, event.stream);
        // Even a quiet run must say where it waits for a debugger.
        return screen.relay(inspectorLinesOf[event.stream](event.text), 'stderr');
      }
      if (event.type === 'output' && event.level === 'normal') {
        const { inspector, rest } = splitInspectorLines(`${event.text}\n`);
        screen.relay(inspector, 'stderr');
        return print(rest ? narrator.linesFor({ ...event, text: rest.slice(0, -1) }) : []);
      }
      live?.follow(event);
      print(narrator.linesFor(event));
    },
    async finish(result, { command, rerun }) {
      await handOver();
      // The command has had the last word, unless we know something that it does not.
      if (result.command && !result.error && result.drift.length === 0) return;
      const nodes = nodesOf(result);
      layout.nameWidth ||= columnWidth(nodes.map(({ name }) => name));
      const untold = nodes.filter((node) => narrator.told.get(node.name) !== node.status);
      print(untold.flatMap((node) => narrator.node(node)));
      const { toldTests } = narrator;
      const recap = verbosity !== 'quiet' && (toldTests || nodes.length > screenful);
      const summary = summaryOf(result, { layout, verbosity, command, rerun, recap, toldTests });
      print(summary.flatMap((lines) => ['', ...lines]).slice(blank ? 1 : 0));
    },
  };
}
