/** The failures of a function that both the state machine and the `lambda()` engine treat apart from the rest. */

/**
 * These will most likely happen again, and each try is paid for in full. The last is what Lambda calls any death of
 * the process, and Node ends one whose heap is full.
 */
export const OUT_OF_TIME_OR_MEMORY = ['Sandbox.Timedout', 'Runtime.OutOfMemory', 'Runtime.ExitError'];
export const RAISE_MEMORY = "Raise the pipeline's memorySize, which adds cores too, or write smaller row groups.";

/**
 * Lambda makes an idle function inactive, in a VPC after 14 days. It then refuses calls with one of these until it has
 * restored the function, which can take minutes.
 */
export const NOT_READY = [
  'ResourceNotReadyException',
  'ResourceConflictException',
  'ENINotReadyException',
  'CodeArtifactUserPendingException',
];
