// Runs the scenarios that assure sends, one at a time, through the user's own cucumber-js.
import { WorkerProcess } from './worker-process.js';

new WorkerProcess().connect();
