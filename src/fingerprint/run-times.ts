import { readRecords, writeRecords } from '../system/files/history-file.js';
import type { StateFolder } from '../system/files/state-folder.js';

const file = 'history/run-times.json';
const mostKept = 100;

/** When this checkout's runs were under way. That tells a run's reports from the files that a person saves. */
export class RunTimes {
  private readonly startMs = Date.now();
  private earlier?: [startMs: number, endMs: number][];

  constructor(private readonly state: StateFolder) {}

  isInThisRun(timeMs: number): boolean {
    return timeMs >= this.startMs;
  }

  isInEarlierRun(timeMs: number): boolean {
    this.earlier ??= this.read().map(([start, endMs]) => [Number(start), endMs]);
    return this.earlier.some(([startMs, endMs]) => startMs <= timeMs && timeMs <= endMs);
  }

  recordThisRun(): void {
    const times = new Map([...this.read().slice(1 - mostKept), [String(this.startMs), Date.now()]]);
    writeRecords(this.state, file, times);
  }

  private read(): [string, number][] {
    return [...readRecords(this.state, file, (endMs) => typeof endMs === 'number')];
  }
}
