// `assure tune`: tunes each suite in turn, and writes the config once, at the very end.
import { cpSync, existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Suite } from '../../model/definitions.js';
import { Failure, messageOf } from '../../model/failure.js';
import { editedText, type ConfigChange } from '../../project/config/edit.js';
import { scratchPath } from '../../system/files/scratch.js';
import { StateFolder } from '../../system/files/state-folder.js';
import { chooseSuites } from '../run-tests/choose-suites.js';
import { parseRequest } from '../run-tests/request.js';
import { TunedProject } from './project.js';
import { mostRuns, type TuneListener } from './trials.js';
import { tuneSuite, type TunedSuite } from './tune-suite.js';

export interface TuneResult {
  /** The config, from the project's root. */
  file: string;
  suites: TunedSuite[];
  changes: ConfigChange[];
  written: boolean;
  /** Why there are changes that it has not written. */
  whyNotWritten?: string;
}

export async function tune(
  options: TunedProject['options'] & { suite?: string[] },
  listener: TuneListener & {
    onStart(suites: Suite[], mostRuns: number): void;
    onSuite(suite: Suite): void;
  },
): Promise<TuneResult> {
  const project = await TunedProject.open(options);
  const { suites: all, config } = await project.defined();
  if (!config.suites)
    throw new Failure('usage', `${project.file} has no "suites" to tune.`, {
      hint: 'Add the suite there, with its "runner".',
    });
  const chosen = chooseSuites(all, {
    ...parseRequest({ suite: options.suite }),
    colour: false,
    watching: false,
  });
  listener.onStart(chosen, mostRuns);
  const restoreHistory = keepHistory(project.root);
  const suites: TunedSuite[] = [];
  let outcome: Pick<TuneResult, 'written' | 'whyNotWritten'> = { written: false };
  try {
    // A warm service would be in no survey.
    await project.stopServicesOf(project.settingsWith([]));
    await project.stopDatabases();
    for (const { name } of chosen) {
      const defined = await project.defined();
      const suite = defined.suites.find((one) => one.name === name) as Suite;
      listener.onSuite(suite);
      suites.push(await tuneSuite(suite, defined, project, listener));
    }
    await project.stopDatabases();
    options.signal.throwIfAborted();
    if (project.changes.length > 0) outcome = write(project, options.dryRun);
  } finally {
    await project.stopDatabases();
    if (!outcome.written) restoreHistory();
  }
  return { file: project.file, suites, changes: project.changes, ...outcome };
}

function write(
  { root, file, original, changes }: TunedProject,
  dryRun?: boolean,
): Pick<TuneResult, 'written' | 'whyNotWritten'> {
  const not = (whyNotWritten: string): ReturnType<typeof write> => ({
    written: false,
    whyNotWritten,
  });
  if (dryRun) return not('this is a dry run');
  const path = join(root, file);
  const text = editedText(path, original.toString(), changes);
  if (text === undefined)
    return not(/\.[cm]?[jt]s$/.test(file) ? 'it is code' : 'its layout cannot be kept');
  try {
    if (!readFileSync(path).equals(original)) return not('it was edited meanwhile');
    writeFileSync(path, text);
    return { written: true };
  } catch (error) {
    return not(messageOf(error));
  }
}

/**
 * Trials fail on purpose, which `--failed` must not remember. Returns what puts the earlier record back.
 */
function keepHistory(root: string): () => void {
  const [folder, kept] = [new StateFolder(root).path('history'), scratchPath('history')];
  if (existsSync(folder)) cpSync(folder, kept, { recursive: true });
  return () => {
    rmSync(folder, { recursive: true, force: true });
    if (existsSync(kept)) cpSync(kept, folder, { recursive: true });
  };
}
