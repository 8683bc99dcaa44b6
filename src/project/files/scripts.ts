import { readFileSync } from 'node:fs';
import { whyUnrunnable } from '../../actions/shell/script.js';
import type { Action, Assurance, Task } from '../../model/definitions.js';
import { Failure } from '../../model/failure.js';
import { decodeText } from '../../system/files/io.js';
import { failureAt, type Document } from '../config/document.js';
import { assuranceOf, taskOf } from '../config/nodes.js';
import { assuranceOptions, taskOptions } from '../config/schema.js';
import { object } from '../../schema/shapes.js';
import { validate } from '../config/validate.js';
import { reading } from '../text-file.js';
import type { UserFile } from './folder.js';
import { readHeader } from './header.js';

// On a check, "outputs:" is only a remark, and so is "inputs:" if it has no fixer.
const checkHeader = object({
  ...assuranceOptions,
  timeout: taskOptions.timeout,
  outputs: taskOptions.outputs,
});
const taskHeader = object(taskOptions);

export function scriptAssurance(name: string, script: UserFile, fixers: UserFile[]): Assurance {
  const [fixer, rival] = fixers;
  if (fixer && rival) {
    throw new Failure('usage', `"${name}" has two fixers: ${fixer.file} and ${rival.file}.`, {
      place: { file: rival.file },
    });
  }
  const options = validate(checkHeader, headerOf(script));
  const fixTimeout = fixer && fixerTimeout(headerOf(fixer), script);
  return assuranceOf(
    { name, place: { file: script.file }, check: actionOf(script), fix: fixer && actionOf(fixer) },
    {
      ...options,
      inputs: fixer && options.inputs,
      timeout: { check: options.timeout, fix: fixTimeout ?? options.timeout },
    },
  );
}

export function scriptTask(name: string, script: UserFile): Task {
  const options = validate(taskHeader, headerOf(script));
  return taskOf({ name, place: { file: script.file }, run: actionOf(script) }, options);
}

function fixerTimeout(header: Document, check: UserFile): number | string | undefined {
  const options = validate(checkHeader, header);
  const misplaced = Object.keys(options).find(
    (key) => !['timeout', 'description', 'outputs'].includes(key),
  );
  if (misplaced) throw failureAt(header, [misplaced], `belongs in the header of ${check.file}.`);
  return options.timeout;
}

function actionOf({ file }: UserFile): Action {
  return { kind: 'script', file };
}

function headerOf({ path, file }: UserFile): Document {
  const bytes = reading(file, () => readFileSync(path));
  const reason = whyUnrunnable(bytes);
  if (reason) throw new Failure('usage', `${file} cannot run: ${reason}`, { place: { file } });
  return readHeader(decodeText(bytes), file);
}
