/** An argument for empty-run-watch.main.ts alone. The path of the file that it may write follows. */
export const emptyRunFlag = '--assure-if-empty=';

export const emptyRunError =
  'cucumber-js ran no scenario. Pass --allow-empty if that is as it should be.';
