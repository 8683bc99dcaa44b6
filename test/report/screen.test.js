import fc from 'fast-check';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Screen } from '../../src/report/terminal/screen.ts';

test('on GitHub, no output makes a workflow command, however it is split between writes and streams', () => {
  let written;
  const sink = (name) => (text) => {
    written[name] += text;
    written.both += text;
  };
  const stderr = vi.spyOn(process.stderr, 'write').mockImplementation(sink('stderr'));
  onTestFinished(() => stderr.mockRestore());
  const out = { write: sink('stdout') };
  const piece = fc.constantFrom(':', '::', '#', '##', '[', ' ', '\n', '\r', 'x');
  const writes = fc.array(fc.tuple(piece, fc.constantFrom('stdout', 'stderr')), { size: 'medium' });
  const property = fc.property(writes, (all) => {
    written = { stdout: '', stderr: '', both: '' };
    const screen = new Screen(out, out, true);
    for (const [text, stream] of all) screen.relay(text, stream);
    screen.release();
    for (const text of Object.values(written)) expect(text).not.toMatch(/^ *::|##\[/m);
    const visible = (text) => text.replace(/\s/g, '').length;
    expect(visible(written.both)).toBe(visible(all.map(([text]) => text).join('')));
  });
  fc.assert(property, { seed: 7, numRuns: 300 });
});
