import type { TestResult } from '../../model/results.js';
import { Tally } from '../figures.js';

/** How far a suite is. A planned test may be a file, which then gives several results. */
export class SuiteProgress {
  private readonly tally = new Tally();
  private finished = 0;

  constructor(private readonly planned: number) {}

  add(results: TestResult[]): void {
    this.finished++;
    this.tally.add(results);
  }

  get share(): number {
    return Math.min(1, this.finished / Math.max(1, this.planned));
  }

  get words(): string {
    const { words } = this.tally;
    return `${this.finished}/${this.planned}${words && `: ${words}`}`;
  }
}
