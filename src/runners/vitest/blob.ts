/** A blob is a flat list, in which an index stands for each object or string. */
export function blobWithout(blob: unknown, isReplaced: (path: string) => boolean): unknown {
  const entries = blob as unknown[];
  const at = (index: unknown): unknown => entries[Number(index)];
  const [, filesIndex] = Array.isArray(entries[0]) ? (entries[0] as string[]) : [];
  const files = at(filesIndex);
  // In a layout that is not known, both results stay.
  if (!Array.isArray(files)) return blob;
  const pathOf = (index: unknown): unknown => at(Reflect.get(Object(at(index)), 'filepath'));
  const kept = files.filter((index) => !isReplaced(String(pathOf(index))));
  return entries.with(Number(filesIndex), kept);
}
