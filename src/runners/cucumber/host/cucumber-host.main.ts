// Answers assure's questions about a Cucumber project, then is worker 0 and runs the formatters.
import { HostProcess } from './host-process.js';

new HostProcess().connect();
