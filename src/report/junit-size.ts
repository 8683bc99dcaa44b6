// Cuts the texts of a JUnit report, so that it fits in a given number of bytes.

/** A text of the report. It is cut in place. */
export interface Cuttable {
  text: string;
  /** A failure starts with its cause, and output ends with it. */
  keep: 'start' | 'end';
}

const cutMark = '[cut to keep the report small]';

/** Enough for the mark and a line break, and for the tags round a text that had none while empty. */
const overheadBytes = 100;

/** An earlier tier is cut only once the later ones are gone. Within one, the longest texts go first. */
export function cutToFit(tiers: Cuttable[][], room: number): void {
  for (const tier of tiers) {
    const sized = tier
      .filter(({ text }) => text !== '')
      .map((item) => ({ item, bytes: xmlBytes(item.text) + overheadBytes }))
      .sort((a, b) => a.bytes - b.bytes);
    let wasCut = false;
    for (const [index, { item, bytes }] of sized.entries()) {
      const share = Math.max(0, Math.floor(room / (sized.length - index)));
      if (bytes > share) {
        item.text = cut(item, share - overheadBytes);
        wasCut = true;
      }
      room -= Math.min(bytes, share);
    }
    if (wasCut) room = 0;
  }
}

function cut({ text, keep }: Cuttable, bytes: number): string {
  if (bytes <= 0) return '';
  const part = (length: number): string =>
    keep === 'start' ? text.slice(0, length) : text.slice(text.length - length);
  let length = Math.min(text.length, bytes);
  for (let size = xmlBytes(part(length)); size > bytes; size = xmlBytes(part(length)))
    length = Math.floor((length * bytes) / size);
  // Half of a surrogate pair is no character of XML.
  const kept = part(length).replace(/^\p{Cs}|\p{Cs}$/u, '');
  return keep === 'start' ? `${kept}\n${cutMark}` : `${cutMark}\n${kept}`;
}

/** At most this many, since no entity is longer than `&quot;`. */
function xmlBytes(text: string): number {
  return Buffer.byteLength(text) + 5 * (text.match(/[&<>'"]/g)?.length ?? 0);
}
