import { exitCodes } from '../model/verdict.js';
import { abortOnSignals } from '../system/cleanup/signals.js';
import { main } from './program.js';
import { guardOutput } from './streams.js';

// If the process somehow runs dry before there is a verdict, that must not read as success.
process.exitCode = exitCodes.system;

const ending = new AbortController();
abortOnSignals(ending);
// A bug of ours ends the run in order, like a signal, so that no child is left behind.
process.on('uncaughtException', (error) => ending.abort(error));

const flush = guardOutput();
void main(process.argv.slice(2), ending.signal).then(async (exitCode) => {
  const delivered = await flush();
  process.exit(delivered ? exitCode : exitCode || exitCodes.system);
});
