// Runs a suite's `command` in a shell, with the runner's own streams and the preload of this process.
import { runInstead } from '../../system/observer/inside/starts.js';

const [, , command = ''] = process.argv;
// With a trap, the shell waits after Ctrl-C for the teardown of what it runs.
runInstead(process.platform === 'win32' ? command : `trap 'exit 130' INT; ${command}`, [], true);
