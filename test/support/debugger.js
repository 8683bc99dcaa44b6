import { once } from 'node:events';

/** Node 20 has no WebSocket. */
export const canDebug = 'WebSocket' in globalThis;

/** Attaches to a run that was given `--inspect-brk`, and goes on from each pause. Returns how many there were. */
export async function pausesOf(run, { detachAt }) {
  const debuggee = new WebSocket(/ws:\S+/.exec(await run.printed(/ws:\S+\n/))[0]);
  await once(debuggee, 'open');
  const send = (method) => debuggee.send(JSON.stringify({ id: 1, method }));
  let pauses = 0;
  debuggee.onmessage = ({ data }) => {
    const { method } = JSON.parse(data);
    // Node prints the address before it begins to wait, and forgets a go-ahead that comes between.
    if (method === 'NodeRuntime.waitingForDebugger') send('Runtime.runIfWaitingForDebugger');
    if (method !== 'Debugger.paused') return;
    if (++pauses === detachAt) debuggee.close();
    else send('Debugger.resume');
  };
  send('Debugger.enable');
  send('NodeRuntime.enable');
  await once(debuggee, 'close');
  return pauses;
}
