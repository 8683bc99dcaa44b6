// Evaluates a JavaScript or TypeScript config, and answers with its data.
import { parentPort, workerData } from 'node:worker_threads';
import { createJiti } from 'jiti';
import type { ThreadAnswer, ConfigSource } from './code.js';
import { isMap } from '../../model/data.js';
import { NotPlainData, plainData } from './plain-data.js';

const { path, source } = workerData as ConfigSource;

async function evaluate(): Promise<ThreadAnswer> {
  const jiti = createJiti(path, { interopDefault: false });
  // Left to choose, jiti tries Node's loader first, and runs a config that throws a second time.
  const options = { filename: path, async: true, forceTranspile: true };
  const exports = await jiti.evalModule(source, options);
  const config = await (isMap(exports) && exports.__esModule ? exports.default : exports);
  const untouched = config === exports && isMap(exports) && Object.keys(exports).length === 0;
  if (config === undefined || untouched) return { kind: 'no-export' };
  try {
    return { kind: 'data', data: plainData(config) };
  } catch (error) {
    if (!(error instanceof NotPlainData)) throw error;
    return { kind: 'not-data', path: error.path, problem: error.message };
  }
}

const answer = await evaluate();
// What the config printed must be on its way before the answer ends this thread.
for (const stream of [process.stdout, process.stderr]) {
  await new Promise((resolve) => stream.write('', resolve));
}
parentPort?.postMessage(answer);
