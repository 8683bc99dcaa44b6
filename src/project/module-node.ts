import * as v from 'valibot';
import type { Action, GraphNode } from '../model/definitions.js';
import { Failure } from '../model/failure.js';
import { codeDocument } from './config/document.js';
import { assuranceOf, checkOf, fixOf, taskOf } from './config/nodes.js';
import { check } from './config/probe-schema.js';
import { assuranceOptions, fix, taskOptions } from './config/schema.js';
import { command, isFunction, object, type Shape } from '../schema/shapes.js';
import { validate } from './config/validate.js';
import type { FoundModule } from './discover.js';
import { readSettingsFile } from './text-file.js';

function orFunction<T>(shape: Shape<T>): Shape<T | { $function: true }> {
  return v.lazy((input) => (isFunction(input) ? v.any() : shape));
}

const assuranceModule = object({
  check: orFunction(check),
  fix: v.optional(orFunction(fix)),
  ...assuranceOptions,
});

const taskModule = object({ run: orFunction(command), ...taskOptions });

/** `exported` is the module's default export as JSON, with `{ $function: true }` for a function. */
export function nodeFromModule(found: FoundModule, exported: unknown): GraphNode {
  const { kind, name, file } = found;
  const place = { file };
  if (exported === undefined || (kind === 'assurance' && isFunction(exported))) {
    const expected = kind === 'task' ? 'a function, or { run }' : '{ check, fix }';
    throw new Failure('usage', `The default export of ${file} must be ${expected}.`, {
      place,
      hint: `If it is only a helper, start its name with _ and it is not taken for ${kind === 'task' ? 'a task' : 'an assurance'}.`,
    });
  }
  const source = readSettingsFile(found.path, file);
  const doc = codeDocument(file, isFunction(exported) ? { run: exported } : exported, source);
  const call = (member: 'check' | 'fix' | 'run'): Action => ({ kind: 'module', file, member });
  if (kind === 'task') {
    const task = validate(taskModule, doc);
    const run: Action = isFunction(task.run) ? call('run') : { kind: 'command', command: task.run };
    return taskOf({ name, place, run }, task);
  }
  const written = validate(assuranceModule, doc);
  const actions = {
    check: isFunction(written.check) ? call('check') : checkOf(written.check, name),
    fix: isFunction(written.fix) ? call('fix') : fixOf(written.fix),
  };
  return assuranceOf({ name, place, ...actions }, written);
}
