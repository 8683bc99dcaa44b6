/**
 * Its value tells which child of ours a daemon descends from. Each child gets a new value in place
 * of the inherited one, so an outer assure never ends what the fixers of an inner one left running.
 */
export const markVariable = 'ASSURE_PROCESS_MARK';
