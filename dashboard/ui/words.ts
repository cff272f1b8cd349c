const OUTCOMES: Readonly<Record<string, string>> = {
  completed: 'Completed',
  'soak-missed': 'Failed: soak missed',
  'timed-out': 'Failed: timed out',
  reset: 'Stopped early',
};

export const outcomeInWords = (outcome: string): string => OUTCOMES[outcome] ?? outcome;

export const outcomeLevel = (outcome: string | null): 'alarm' | 'warning' | undefined =>
  outcome === null || outcome === 'completed' ? undefined : outcome === 'reset' ? 'warning' : 'alarm';

/** In the browser's language and zone. */
export const moment = (time: number): string =>
  new Date(time).toLocaleString(undefined, { dateStyle: 'medium', timeStyle: 'short' });
