import { formatDuration } from '../../model/duration.js';
import type { RunResult } from '../../model/results.js';
import type { Trends } from '../../model/trends.js';
import { testsOf } from '../figures.js';
import { headlineOf } from '../headline.js';
import { problemsOf } from '../problems.js';
import { gateSection } from './gate.js';
import { notesSection } from './notes.js';
import { problemCards } from './problem-cards.js';
import { renderPage } from './shell.js';
import { testList, testListScript } from './test-list.js';
import { timelineSection } from './timeline.js';

/** The report of one run, as one file. `toRoot` is the way from its folder to the project root. */
export function renderHtml(
  result: RunResult,
  { project, trends, toRoot = '.' }: { project: string; trends?: Trends; toRoot?: string },
): string {
  const { ok, title, detail } = headlineOf(result);
  const tests = testsOf(result);
  return renderPage({
    project,
    tone: !ok ? 'bad' : result.plan ? 'idle' : 'good',
    title,
    detail,
    facts: [
      result.environment && `Environment ${result.environment}`,
      `Took ${formatDuration(result.durationMs)}`,
      `Exit code ${result.exitCode}`,
    ],
    body: [
      problemCards(problemsOf(result), toRoot),
      notesSection(result.warnings, trends),
      gateSection(result, 'Gate'),
      timelineSection(result.suites),
      testList(tests, toRoot),
    ],
    script: tests.length > 0 ? testListScript : undefined,
  });
}
