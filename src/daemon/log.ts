import { fstatSync } from 'node:fs';
import { type Logger, pino } from 'pino';
import { safeJson, visible } from '../core/text/visible.js';

type Entry = Record<string, unknown>;

/** syslog's numbers for pino's levels. */
const PRIORITIES: Record<string, number> = { fatal: 2, error: 3, warn: 4, info: 6, debug: 7, trace: 7 };

function sentence({ time: _time, level: _level, msg, ...fields }: Entry): string {
  const pairs = Object.entries(fields).map(([name, value]) => {
    const text = typeof value === 'string' ? value.replace(/^([0-9a-f]{8})[0-9a-f]{56}$/, '$1…') : safeJson(value);
    return `${name}=${text}`;
  });
  return visible([msg, ...pairs].join(' '));
}

function forTerminal(entry: Entry): string {
  const clock = new Date(String(entry.time)).toTimeString().slice(0, 8);
  return `${clock} ${String(entry.level).toUpperCase().padEnd(5)} ${sentence(entry)}`;
}

/** The journal adds the time, and takes the level from the prefix. */
const forJournal = (entry: Entry) => `<${PRIORITIES[String(entry.level)]}>${sentence(entry)}`;

/** The variable alone is not enough: it is inherited by programs whose output goes elsewhere. */
function stderrIsJournal(): boolean {
  if (!process.env.JOURNAL_STREAM) return false;
  const { dev, ino } = fstatSync(2, { bigint: true });
  return process.env.JOURNAL_STREAM === `${dev}:${ino}`;
}

/**
 * Logs to stderr: lines to read on a terminal and in the journal, JSON anywhere else. Either way, others' text stays
 * text. `quiet` is for when the terminal UI has the screen.
 */
export function createLog(level: string, { quiet = false } = {}): Logger {
  const format = process.stderr.isTTY ? forTerminal : stderrIsJournal() ? forJournal : safeJson;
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
