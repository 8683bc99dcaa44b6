// Windows has no process groups, and a policy may block any of the programs that list or end a tree.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { exists } from './exists.js';
import { outputOf } from './system-tool.js';

interface WindowsProcess {
  pid: number;
  parent: number;
  /** As YYYYMMDDhhmmss. Empty where the system does not say. */
  created: string;
  name: string;
}

const listInVbScript = `On Error Resume Next
For Each p In GetObject("winmgmts:\\\\.\\root\\cimv2").ExecQuery("select * from Win32_Process")
  created = ""
  created = Left(p.CreationDate, 14)
  WScript.Echo p.ProcessId & "|" & p.ParentProcessId & "|" & created & "|" & p.Name
Next`;

const listInPowerShell =
  "Get-CimInstance Win32_Process | % { '{0}|{1}|{2:yyyyMMddHHmmss}|{3}' -f $_.ProcessId, $_.ParentProcessId, $_.CreationDate, $_.Name }";

const powerShell = (script: string): string =>
  outputOf('powershell.exe', ['-NoProfile', '-NonInteractive', '-Command', script]).trim();

/** A mark of digits alone comes from PowerShell. */
export function windowsStartMarkOf(pid: number, like?: string): string | undefined {
  if (!exists(pid)) return undefined;
  if (like === '') return '';
  const exact =
    like === undefined || /^\d+$/.test(like)
      ? powerShell(`(Get-Process -Id ${pid}).StartTime.ToFileTimeUtc()`)
      : '';
  if (exact) return exact;
  const found = listWindowsProcesses().find((one) => one.pid === pid);
  return found ? `${found.created}|${found.parent}|${found.name}` : '';
}

/** Ends the process and its descendants. Returns what is or may be left, in a sentence. */
export async function endWindowsTree(leader: number): Promise<string | undefined> {
  const processes = listWindowsProcesses();
  const isBlind =
    processes.length === 0 && !outputOf('taskkill', ['/pid', String(leader), '/T', '/F']);
  const tree = processes.length === 0 ? [leader] : treeOf(leader, processes);
  for (const pid of tree) {
    try {
      process.kill(pid);
    } catch {
      // It has ended, or it is named below.
    }
  }
  for (let waitedMs = 0; waitedMs < 2000 && tree.some(exists); waitedMs += 20) await sleep(20);
  const left = tree.filter(exists);
  if (left.length > 0) return `process ${left.join(', ')} could not be ended`;
  return isBlind
    ? `process ${leader} may have left children: taskkill, cscript and PowerShell all failed`
    : undefined;
}

function treeOf(leader: number, processes: WindowsProcess[]): number[] {
  const tree = new Set(processes.filter(({ pid }) => pid === leader));
  for (const { pid, created } of tree) {
    // An older process names this pid as its parent only because the pid has been reused.
    for (const one of processes) if (one.parent === pid && one.created >= created) tree.add(one);
  }
  return [...tree].map(({ pid }) => pid);
}

/** Empty if neither way is open. The script host is tried first, since it starts far sooner. */
function listWindowsProcesses(): WindowsProcess[] {
  const listed = parse(runVbScript(listInVbScript));
  return listed.length > 0 ? listed : parse(powerShell(listInPowerShell));
}

function runVbScript(script: string): string {
  let folder: string | undefined;
  try {
    folder = mkdtempSync(join(tmpdir(), 'assure-'));
    writeFileSync(join(folder, 'list.vbs'), script);
    return outputOf('cscript.exe', ['//nologo', join(folder, 'list.vbs')]);
  } catch {
    return '';
  } finally {
    if (folder) rmSync(folder, { recursive: true, force: true });
  }
}

function parse(text: string): WindowsProcess[] {
  return [...text.matchAll(/^(\d+)\|(\d+)\|(\d*)\|(.*?)\r?$/gm)].map(
    ([, pid, parent, created = '', name = '']) => ({
      pid: Number(pid),
      parent: Number(parent),
      created,
      name,
    }),
  );
}
