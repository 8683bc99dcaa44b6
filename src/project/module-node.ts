import * as v from 'valibot';
import type { Action, GraphNode, Pool } from '../model/definitions.js';
import { Failure } from '../model/failure.js';
import { didYouMean } from '../model/words.js';
import { codeDocument, failureAt } from './config/document.js';
import { assuranceOf, checkOf, fixOf, taskOf } from './config/nodes.js';
import { check } from './config/probe-schema.js';
import { assuranceOptions, fix, taskOptions } from './config/schema.js';
import { command, isFunction, name as nameShape, object, type Shape } from '../schema/shapes.js';
import { validate } from './config/validate.js';
import type { FoundModule } from './discover.js';
import { readSettingsFile } from './text-file.js';

function orFunction<T>(shape: Shape<T>): Shape<T | { $function: true }> {
  return v.lazy((input) => (isFunction(input) ? v.any() : shape));
}

const assuranceModule = object({
  check: orFunction(check),
  fix: v.optional(orFunction(fix)),
  pool: v.optional(nameShape),
  ...assuranceOptions,
});

const taskModule = object({ run: orFunction(command), ...taskOptions });

/** `exported` is the module's default export as JSON, with `{ $function: true }` for a function. */
export function nodeFromModule(found: FoundModule, exported: unknown, pools: Pool[]): GraphNode {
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
  if (written.pool === undefined) return assuranceOf({ name, place, ...actions }, written);
  const pool = pools.find((one) => one.name === written.pool);
  if (!pool) {
    const advice = didYouMean(
      written.pool,
      pools.map((one) => one.name),
    );
    throw failureAt(
      doc,
      ['pool'],
      `is "${written.pool}", which is not in the config's "pools".${advice}`,
    );
  }
  const misfit = (['inputs', 'ports', 'onDemand'] as const).find(
    (key) => written[key] !== undefined,
  );
  if (misfit || actions.fix?.kind === 'start')
    throw failureAt(doc, [misfit ?? 'fix'], "cannot be used for a pool's members.");
  return assuranceOf({ name: pool.name, place, pool, ...actions }, written);
}
