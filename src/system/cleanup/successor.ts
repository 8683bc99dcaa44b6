import { entryPath, type EntryPoint } from '../entry.js';
import { startHelper, type Helper } from '../process/spawn.js';

/** One of our programs, which reads what it is told and acts on it only if assure is killed. */
export class Successor {
  private helper?: Helper;

  constructor(private readonly entry: EntryPoint) {}

  tell(message: object): void {
    this.helper ??= startHelper(process.execPath, [entryPath(this.entry)]);
    this.helper.input.write(`${JSON.stringify(message)}\n`);
  }

  dismiss(): void {
    this.helper?.kill();
  }
}
