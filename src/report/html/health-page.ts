import { formatDuration } from '../../model/duration.js';
import { Tally } from '../figures.js';
import { healthOf, type Health, type Reading } from '../health.js';
import { problemsOf } from '../problems.js';
import { gateSection } from './gate.js';
import { markup, type Content } from './markup.js';
import { notesSection } from './notes.js';
import { problemCards } from './problem-cards.js';
import { renderPage, section } from './shell.js';

export const historyLength = 60;

export interface HealthView {
  project: string;
  intervalMs: number;
  latest?: Reading;
  /** The oldest first, the latest included. */
  history: { at: Date; health: Health }[];
  /** When the health last changed. */
  since?: Date;
}

/** It reloads itself whole, so that a server which has died cannot leave a green page behind. */
export function renderHealthPage(view: HealthView): string {
  const { project, intervalMs, latest, history, since } = view;
  const rhythm = `Checks every ${formatDuration(intervalMs)}`;
  if (!latest) {
    const detail = 'The first checks are running.';
    const waiting = { title: 'Starting', detail, facts: [rhythm], body: false as const };
    return renderPage({ project, tone: 'idle', ...waiting, refreshSeconds: 1 });
  }
  const { result, at } = latest;
  const healthy = healthOf(latest) === 'healthy';
  const found = new Tally(result.assurances).words;
  const nothing = result.error ? 'The checks could not run.' : 'No assurances are defined.';
  return renderPage({
    project,
    tone: healthy ? 'good' : 'bad',
    title: healthy ? 'Healthy' : 'Unhealthy',
    detail: found ? `${found}.` : nothing,
    facts: [
      result.environment && `Environment ${result.environment}`,
      `Checked ${timeOf(at)}`,
      rhythm,
    ],
    body: [
      problemCards(problemsOf(result)),
      notesSection(result.warnings),
      gateSection(result, 'Assurances'),
      section(
        'history',
        'Recent checks',
        `${healthOf(latest)} since ${timeOf(since ?? at)}`,
        strip(history),
      ),
      markup`<p class="soft">For monitors: <a href="health">/health</a> answers 200 or 503, with JSON.</p>`,
    ],
    refreshSeconds: Math.min(30, Math.max(2, Math.ceil(intervalMs / 1000))),
  });
}

function strip(history: HealthView['history']): Content {
  const unused = Array.from(
    { length: historyLength - history.length },
    () => markup`<li class="idle"></li>`,
  );
  const marks = history.map(
    ({ at, health }) =>
      markup`<li class="${health === 'healthy' ? 'good' : 'bad'}" title="${health} at ${timeOf(at)}"></li>`,
  );
  return markup`<div class="card padded"><ul class="history">${unused}${marks}</ul></div>`;
}

function timeOf(date: Date): string {
  return `${date.toISOString().slice(0, 19).replace('T', ' ')} UTC`;
}
