// Preloaded into each Node process and thread of a service, to record which files it uses. It runs
// in whichever Node the service has, so it must load in versions older than assure's own.
import { syncBuiltinESMExports } from 'node:module';
import { watchChildren } from './inside/children.js';
import { FileUse } from './inside/file-use.js';
import { watchFileSystem } from './inside/file-system.js';
import { watchModules } from './inside/modules.js';
import { Recorder } from './inside/recorder.js';
import { folderVariable } from './preload.js';

const folder = process.env[folderVariable];
// A service may itself run another copy of assure. One observer to a thread is enough.
const mark = Symbol.for('assure.observer');

if (folder && !(mark in process)) {
  Object.defineProperty(process, mark, { value: true });
  const recorder = new Recorder(folder);
  const files = new FileUse(recorder);
  const { pid, execPath, version } = process;
  recorder.add(['process', { pid, execPath, version }]);
  watchModules(files, recorder);
  watchChildren(folder, recorder);
  watchFileSystem(files, recorder);
  syncBuiltinESMExports();
}
