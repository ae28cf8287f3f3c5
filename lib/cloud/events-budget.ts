/**
 * An execution's history ends at 25,000 events. An inline task takes 7 and each of its retries 3 more, while a
 * Distributed Map's tasks have histories of their own. So a very long fit changes to those, and its rounds have a limit.
 */

/** A round takes about 13 events besides those of its tasks. */
export const MAX_ROUNDS = 600;
/** For inline tasks. The rest is for the rounds themselves, and for a last inline round whose tasks are throttled for half an hour. */
const INLINE_EVENTS = 10_000;
const EVENTS = { task: 7, retry: 3 };

export function eventsOfInlineRound(tasks: number, retries: number): number {
  return tasks * EVENTS.task + retries * EVENTS.retry;
}

/** How many more inline tasks the history has room for, after those that took `events`. */
export function inlineTasksLeft(events: number): number {
  return Math.max(0, Math.floor((INLINE_EVENTS - events) / EVENTS.task));
}
