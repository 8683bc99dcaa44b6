/** The file of `BlobNotes`, beside a shard's blob report. */
export const notesName = 'notes.json';

/** What a blob report does not say. */
export interface BlobNotes {
  /** By test: the absolute paths of its attachments, in order. */
  attachments: Record<string, string[]>;
  /** The ids of the tests that were listed, in their written order. */
  order: string[];
  /** Absolute: that of each project. */
  outputDirs: string[];
}
