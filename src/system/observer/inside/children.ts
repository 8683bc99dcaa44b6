// Hands the observer on to each process and thread that this one starts, whatever environment it is
// given. In between it is kept out of process.env, where it would hide an env file's NODE_OPTIONS.
import fs from 'node:fs';
import { basename } from 'node:path';
import { statsOf } from '../../files/stats.js';
import type { Variables } from '../../../model/definitions.js';
import { findProgram } from '../../process/find-program.js';
import * as preload from '../preload.js';
import { type StartedProgram } from '../record.js';
import { pathOf } from './file-system.js';
import type { Recorder } from './recorder.js';
import { beforeEachStart, beforeEachThread, setOptions, type StartRequest } from './starts.js';
import { beforeEachCall } from './wrap.js';

const { closeSync, openSync, readSync } = fs;

export function watchChildren(folder: string, recorder: Recorder): void {
  const { NODE_OPTIONS, PATH } = process.env;
  if (NODE_OPTIONS) setOptions(preload.withoutPreload(NODE_OPTIONS) || undefined);
  if (PATH) process.env.PATH = preload.pathWithoutShim(folder, PATH);
  const children = new Children(folder, recorder);

  beforeEachStart({
    variablesFor(request, env) {
      let added: Variables = {};
      recorder.quietly(() => (added = children.variablesFor(request, env)));
      return added;
    },
    onUnknown: () => children.unobserved('Node starts processes in an unknown way'),
  });

  beforeEachThread(preload.preloadFile, (env) => children.preloading(env));

  for (const name of ['setuid', 'seteuid'])
    beforeEachCall(process, name, () => children.unobserved(otherUser));
  beforeEachCall(process, 'execve', () => children.unobserved('a process replaced itself'));
}

/** The record is for its owner alone to write. */
const otherUser = 'a process runs as another user';

class Children {
  constructor(
    private readonly folder: string,
    private readonly recorder: Recorder,
  ) {}

  /** Records a program that is about to start, and gives what to add to its environment. */
  variablesFor(request: StartRequest, env: Variables): Variables {
    const cwd = pathOf(request.cwd ?? '') ?? '';
    const file = findProgram(request.file, cwd, env) ?? request.file;
    const { args, uid = process.getuid?.() } = request;
    const isNode = runsNode(file);
    if (!isNode) this.record({ file, args, cwd });
    if (uid !== null && uid !== process.getuid?.()) return (this.unobserved(otherUser), {});
    if (!statsOf(preload.preloadFile)) return (this.unobserved(preload.preloadGoneReason), {});
    if (preload.permissionFlag.test([env.NODE_OPTIONS, ...(isNode ? args : [])].join(' ')))
      return (this.unobserved(preload.permissionReason), {});
    const added = this.preloading(env);
    // The shim also knows how to leave an env file's NODE_OPTIONS in force.
    const needsShim = !isNode || args.some((word) => word.startsWith('--env-file'));
    const PATH =
      needsShim &&
      findProgram('node', cwd, env) &&
      preload.pathWithShim(env[preload.folderVariable] ?? this.folder, env);
    return PATH ? { ...added, PATH } : added;
  }

  /** A record that is named already is that of a service which an inner assure starts. */
  preloading(env: Partial<Variables>): Variables {
    return {
      NODE_OPTIONS: preload.withPreload(env.NODE_OPTIONS),
      [preload.folderVariable]: env[preload.folderVariable] ?? this.folder,
    };
  }

  unobserved(reason: string): void {
    if (this.recorder.isNew('unobserved', reason)) this.recorder.add(['unobserved', reason]);
  }

  private record(program: StartedProgram): void {
    if (this.recorder.isNew('program', JSON.stringify(program)))
      this.recorder.add(['program', program]);
  }
}

/** Node itself, or a script whose first line names it. */
function runsNode(file: string): boolean {
  if (file === process.execPath || /^node(?:js|\.exe)?$/i.test(basename(file))) return true;
  const start = Buffer.alloc(128);
  try {
    const descriptor = openSync(file, 'r');
    try {
      readSync(descriptor, start);
    } finally {
      closeSync(descriptor);
    }
  } catch {
    return false;
  }
  return /^#!.*[ /]node(?:\s|$)/.test(start.toString());
}
