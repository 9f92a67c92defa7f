import { Failure } from '../../core/failure.js';
import { formatDuration, isForever, isNever, MonthsOrMinutes, parseDuration } from '../../core/text/duration.js';
import { normalizeRelayUrl, parseRelayList } from '../../net/url.js';

/** A config that has ever loaded must go on loading, so a doubtful value gets its safe reading and a warning. */
export interface Reading<T> {
  value: T;
  warning?: string;
}

/** Node's timers fire at once when asked to wait longer than this. */
const LONGEST_TIMER = 24 * 86_400_000;

/** No delay can be a month long, so `30M` is minutes here. To ignore it could leave a bunker unlocked. */
export function readDelay(text: string): Reading<number> {
  try {
    const value = isForever(text) ? Number.POSITIVE_INFINITY : parseDuration(text);
    if (value > LONGEST_TIMER) throw new Failure('It must be 24 days or less.');
    return { value };
  } catch (error) {
    if (!(error instanceof MonthsOrMinutes) || error.asMinutes > LONGEST_TIMER) throw error;
    const value = error.asMinutes;
    const fix = `Write "${formatDuration(value, 5)}".`;
    return { value, warning: `M is read as minutes here, because this cannot be over 24 days. ${fix}` };
  }
}

export const readIdleTime = (text: string): Reading<number | undefined> =>
  isNever(text) ? { value: undefined } : readDelay(text);

export function readKeepingTime(text: string): Reading<number | undefined> {
  if (isForever(text)) return { value: undefined };
  if (isNever(text)) throw new Failure('Write "forever" to keep contents, or how long to keep them, such as "90d".');
  try {
    return { value: parseDuration(text) };
  } catch (error) {
    if (!(error instanceof MonthsOrMinutes)) throw error;
    return { value: undefined, warning: `${error.message} Until then, nothing is pruned.` };
  }
}

/** A list with a bad relay in it is refused, unless the whole of it passes for one URL. */
export function readRelays(text: string): Reading<string[]> {
  try {
    return { value: parseRelayList(text) };
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    try {
      return { value: [normalizeRelayUrl(text)], warning: `${error.message} Until then, this entry reaches no relay.` };
    } catch {
      throw error;
    }
  }
}

export function readOneRelay(text: string): Reading<string> {
  const { value, warning } = readRelays(text);
  const [first = '', second] = value;
  return { value: first, warning: second ? 'It takes one URL, so only the first is used.' : warning };
}
