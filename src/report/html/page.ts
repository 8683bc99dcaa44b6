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

/** The report of one run, as one file. */
export function renderHtml(
  result: RunResult,
  { project, trends }: { project: string; trends?: Trends },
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
      problemCards(problemsOf(result)),
      notesSection(result.warnings, trends),
      gateSection(result, 'Gate'),
      timelineSection(result.suites),
      testList(tests),
    ],
    script: tests.length > 0 ? testListScript : undefined,
  });
}
