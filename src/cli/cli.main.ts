import { exitCodes } from '../model/verdict.js';
import { abortOnSignals } from '../system/signals.js';
import { main } from './program.js';
import { guardOutput } from './streams.js';

// If the process somehow runs dry before there is a verdict, that must not read as success.
process.exitCode = exitCodes.system;

const ending = new AbortController();
abortOnSignals(ending);
// A bug of ours ends the run in order, like a signal, so that no child is left behind.
process.on('uncaughtException', (error) => ending.abort(error));

const flush = guardOutput();
const exitCode = await main(process.argv.slice(2), ending.signal);
const delivered = await flush();
// An exit of our own, since a config file that is code may have left a timer running.
process.exit(delivered ? exitCode : exitCode || exitCodes.system);
