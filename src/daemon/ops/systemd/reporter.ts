import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { codeOf } from '../../../core/failure.js';
import type { RunningParts } from '../../bunker.js';
import { type ConditionParts, conditionOf, problemsOf, waitingText } from '../condition.js';

const STATUS_DELAY_MS = 1000;

function statusLine(parts: ConditionParts): string {
  const condition = conditionOf(parts);
  const { pending, relays } = condition;
  const problems = problemsOf(condition);
  const state = problems.length > 0 ? problems : [`Serving on ${relays.connected} of ${relays.total} relays`];
  return [...state, ...(pending > 0 ? [waitingText(pending)] : [])].join('. ');
}

/**
 * sd_notify, for a unit of Type=notify. Node.js has no datagram Unix sockets, so each message is a run of
 * `systemd-notify`. A timer starts those runs, so an event loop that is stuck sends none and trips the watchdog.
 */
export class SystemdReporter {
  #status = '';
  #queue = Promise.resolve();
  #delay: NodeJS.Timeout | undefined;
  #heartbeat: NodeJS.Timeout | undefined;

  constructor(private readonly parts: ConditionParts & RunningParts<'log'>) {}

  /** The variables are inherited by whatever a service starts, such as a terminal, but they are not meant for it. */
  static isExpected({ NOTIFY_SOCKET, SYSTEMD_EXEC_PID = `${process.pid}` } = process.env): boolean {
    return Boolean(NOTIFY_SOCKET) && SYSTEMD_EXEC_PID === `${process.pid}`;
  }

  async ready(): Promise<void> {
    const watchdogMs = Number(process.env.WATCHDOG_USEC) / 1000;
    if (watchdogMs > 0) this.#heartbeat = setInterval(() => this.#report('WATCHDOG=1'), watchdogMs / 3);
    await this.#report('READY=1');
  }

  /** Soon brings the line that `systemctl status` shows up to date. */
  changed(): void {
    this.#delay ??= setTimeout(() => {
      this.#delay = undefined;
      if (statusLine(this.parts) !== this.#status) void this.#report();
    }, STATUS_DELAY_MS);
  }

  async stop(): Promise<void> {
    clearInterval(this.#heartbeat);
    clearTimeout(this.#delay);
    await this.#send(['STOPPING=1', 'STATUS=Stopping']);
  }

  #report(...fields: string[]): Promise<void> {
    this.#status = statusLine(this.parts);
    return this.#send([...fields, `STATUS=${this.#status}`]);
  }

  #send(fields: string[]): Promise<void> {
    const run = async () => void (await promisify(execFile)('systemd-notify', fields, { timeout: 10_000 }));
    this.#queue = this.#queue.then(run).catch((error) => {
      this.parts.log.warn(`could not report to systemd: systemd-notify failed (${codeOf(error) ?? 'no answer'})`);
    });
    return this.#queue;
  }
}
