import fc from 'fast-check';
import { expect, test } from 'vitest';
import { JournalReader, JournalWriter } from '../../src/system/ipc/journal.ts';

test('the reader gets just the entries that the writer was told it would, and a refusal costs one', () => {
  const step = fc.oneof(
    fc.constantFrom('refuse', 'read'),
    fc.record({ text: fc.string({ unit: 'binary' }) }),
  );
  fc.assert(
    fc.property(fc.array(step), (steps) => {
      const reader = new JournalReader();
      const writer = new JournalWriter(reader.path);
      const [accepted, got] = [[], []];
      let refused = false;
      for (const one of [...steps, 'read']) {
        if (one === 'refuse') refused = reader.refuseNext();
        else if (one === 'read') got.push(...reader.read());
        else {
          expect(writer.append(one)).toBe(!refused);
          if (!refused) accepted.push(one);
          refused = false;
        }
      }
      reader.close();
      expect(got).toEqual(accepted);
    }),
    { seed: 31, numRuns: 100 },
  );
});
