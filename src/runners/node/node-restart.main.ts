// Lets assure choose among the files of a `node --test`, and runs those with the same flags.
import { runInstead } from '../../system/observer/inside/starts.js';
import { Link, runnerSettings } from '../steered/inside/link.js';
import { nodeArgsFor } from './command-line.js';
import { filesNamed, listingOfFiles } from './files.js';

const [settings, cwd] = [runnerSettings(), process.cwd()];
const { items, facts } = listingOfFiles(filesNamed(process.argv.slice(2), cwd), settings);

void new Link()
  .chooseOrExit(items, facts)
  .then((chosen) => runInstead(process.execPath, nodeArgsFor(settings, chosen, cwd)));
