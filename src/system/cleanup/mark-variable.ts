/**
 * Each child gets a value of its own, in place of any that it would inherit. So an assure that runs
 * inside another answers for its own children, and what its fixers leave is spared by both.
 */
export const markVariable = 'ASSURE_PROCESS_MARK';
