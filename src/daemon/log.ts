import { type Logger, pino } from 'pino';
import { safeJson, visible } from '../text/visible.js';

function readable({ time, level, msg, ...fields }: Record<string, unknown>): string {
  const clock = new Date(String(time)).toTimeString().slice(0, 8);
  const pairs = Object.entries(fields).map(([name, value]) => {
    const text = typeof value === 'string' ? value.replace(/^([0-9a-f]{8})[0-9a-f]{56}$/, '$1…') : safeJson(value);
    return `${name}=${text}`;
  });
  return visible([clock, String(level).toUpperCase().padEnd(5), msg, ...pairs].join(' '));
}

/** Logs to stderr: lines to read on a terminal, JSON anywhere else. Either way, others' text stays text.
 * `quiet` is for when the terminal UI has the screen. */
export function createLog(level: string, { quiet = false } = {}): Logger {
  const format = process.stderr.isTTY ? readable : safeJson;
  return pino(
    {
      level,
      base: null,
      timestamp: pino.stdTimeFunctions.isoTime,
      formatters: { level: (label) => ({ level: label }) },
    },
    { write: (line) => quiet || process.stderr.write(`${format(JSON.parse(line))}\n`) },
  );
}
