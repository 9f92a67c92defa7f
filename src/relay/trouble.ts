import type { RelayHealth } from './link.js';

/** What the owner should know of a relay, in one line. Empty when all is well. */
export function troubleOf({ state, problem, lastError, lastRefusal }: RelayHealth): string {
  const present = problem ?? (state === 'connected' ? null : lastError);
  const refusal = lastRefusal && !present?.includes(lastRefusal) && `last refusal: ${lastRefusal}`;
  return [present, refusal].filter(Boolean).join('; ');
}

/** A relay that is reached and does not work is `connecting` to a script, which would mislead a person. */
export const stateWord = ({ state, problem }: RelayHealth): string =>
  state === 'connecting' && problem ? 'unusable' : state;
