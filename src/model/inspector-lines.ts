// Editors and scripts look for these lines on standard error, to know when to attach and to let go.
const inspectorLine =
  /^(Debugger (listening on ws:|ending on ws:|attached\.)|For help, see: \S+nodejs\.org|Waiting for the debugger to disconnect).*\r?\n?/gm;

/** Parts what Node's inspector printed, as whole lines, from the rest. */
export function splitInspectorLines(text: string): { inspector: string; rest: string } {
  const lines = text.match(inspectorLine) ?? [];
  return {
    inspector: lines.map((line) => `${line.trimEnd()}\n`).join(''),
    rest: text.replace(inspectorLine, ''),
  };
}
