// Editors and scripts look for these lines on standard error, to know when to attach and to let go.
const inspectorText =
  /(Debugger (listening on ws:|ending on ws:|attached\.)|For help, see: \S+nodejs\.org|Waiting for the debugger to disconnect).*/g;
const inspectorLine = new RegExp(`^${inspectorText.source}\\r?\\n?`, 'gm');
const longestInspectorLine = 500;

/** Parts what Node's inspector printed, as whole lines, from the rest. */
export function splitInspectorLines(text: string): { inspector: string; rest: string } {
  return { inspector: asLines(text.match(inspectorLine)), rest: text.replace(inspectorLine, '') };
}

/**
 * Picks the same lines out of a runner's output as it comes. There a line may arrive in pieces,
 * or behind a reporter's dots or cursor codes.
 */
export function inspectorFilter(): (chunk: string) => string {
  let openLine = '';
  return (chunk) => {
    const text = openLine + chunk;
    const whole = text.lastIndexOf('\n') + 1;
    openLine = text.slice(whole).slice(-longestInspectorLine);
    return asLines(text.slice(0, whole).match(inspectorText));
  };
}

function asLines(matches: string[] | null): string {
  return (matches ?? []).map((line) => `${line.trimEnd()}\n`).join('');
}
