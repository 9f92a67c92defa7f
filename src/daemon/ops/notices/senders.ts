import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { codeOf, Failure, messageOf } from '../../../core/failure.js';
import { safeJson } from '../../../core/text/visible.js';
import { httpRequest } from '../../../net/http-request.js';
import type { Config, NotifyEvent } from '../../config/schema.js';
import type { Store } from '../../store/store.js';

/** What a notifier is told. The command gets all of it as JSON, and the webhook gets the title and the message. */
export interface Notice {
  event: NotifyEvent | 'test';
  /** ASCII, as it goes in a header. */
  title: string;
  message: string;
  /** How many requests wait. */
  pending: number;
  at: number;
  /** The newest waiting request on the approval page, if that is on. It holds no secret. */
  url?: string;
  /** Only with `details = true`. */
  requests?: { id: string; client: string; method: string; kind: number | null }[];
}

export interface Sender {
  config: Config;
  /** It holds the key that signs a webhook. Only `doctor` can be without it, when it does not open. */
  store: Store | undefined;
}

const TIMEOUT_MS = 15_000;

/** A notifier has no business with the passphrase, or with speaking to systemd in the daemon's name. */
const WITHHELD = /^(BUNKERD_PASSPHRASE_FILE|CREDENTIALS_DIRECTORY|NOTIFY_SOCKET|WATCHDOG_\w+|JOURNAL_STREAM)$/;

/** Rejects with a Failure that names only the program: its arguments may hold a token. */
async function runCommand([program = '', ...args]: string[], notice: Notice, stop: AbortSignal): Promise<void> {
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !WITHHELD.test(name)));
  const child = spawn(program, args, { env, stdio: ['pipe', 'ignore', 'ignore'] });
  const kill = () => child.kill('SIGKILL');
  const timer = setTimeout(kill, TIMEOUT_MS);
  // Not spawn's own `signal`, which keeps a listener for every program that could not be started.
  stop.addEventListener('abort', kill);
  // A program is free not to read its input.
  child.stdin?.on('error', () => {}).end(`${safeJson(notice)}\n`);
  const [code, signal] = await once(child, 'exit')
    .catch((error) => {
      if (codeOf(error) !== 'ENOENT') throw new Failure(`${program} could not be run (${codeOf(error)})`);
      const hint = /\s/.test(program) ? ': give each word as its own item of the list' : '';
      throw new Failure(`${program} was not found${hint}`);
    })
    .finally(() => {
      clearTimeout(timer);
      stop.removeEventListener('abort', kill);
    });
  if (code === 0) return;
  if (child.killed) throw new Failure(`${program} did not finish within ${TIMEOUT_MS / 1000} s`);
  throw new Failure(signal ? `${program} was ended by ${signal}` : `${program} exited with status ${code}`);
}

/** ntfy takes the body as the message, and the rest from headers. */
async function postWebhook(url: URL, { config, store }: Sender, notice: Notice, signal: AbortSignal): Promise<void> {
  const { webhookToken } = config.notify;
  const headers = {
    'Content-Type': 'text/plain; charset=utf-8',
    Title: notice.title,
    Priority: notice.event === 'pending' ? 'high' : 'default',
    Tags: notice.event,
    ...(notice.url && { Click: notice.url }),
    ...(webhookToken && { Authorization: `Bearer ${webhookToken}` }),
  };
  const { signWebhook } = await import('./webhook-key.js');
  const signature = store && signWebhook(store, { url, headers, body: notice.message }, notice.at);
  const { status } = await httpRequest(url, {
    method: 'POST',
    headers: { ...headers, ...signature },
    body: notice.message,
    proxy: config.proxy,
    timeoutMs: TIMEOUT_MS,
    signal,
  });
  if (status < 200 || status > 299) throw new Failure(`${url.host} answered with HTTP status ${status}`);
}

export const NOTIFIERS = ['command', 'webhook'] as const;
export type Notifier = (typeof NOTIFIERS)[number];

/** Never rejects. Resolves to why the notifier failed, or to `undefined` when it worked or is not configured. */
export async function send(notifier: Notifier, sender: Sender, notice: Notice, stop: AbortSignal) {
  const { command, webhook } = sender.config.notify;
  try {
    if (notifier === 'command' && command) await runCommand(command, notice, stop);
    if (notifier === 'webhook' && webhook) await postWebhook(new URL(webhook), sender, notice, stop);
    return undefined;
  } catch (error) {
    return messageOf(error);
  }
}
