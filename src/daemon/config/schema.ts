import * as z from 'zod';
import { Failure } from '../../core/failure.js';
import { matchChoice } from '../../core/text/words.js';
import { type Address, isLoopbackHost, parseListen } from '../../net/url.js';
import { type Reading, readDelay, readIdleTime, readKeepingTime, readOneRelay, readRelays } from './readings.js';
import { DEFAULT_WEB_LISTEN, readIssuer, readPublicUrl } from './web.js';

function parseLoopback(text: string): Address {
  const address = parseListen(text);
  if (isLoopbackHost(address.host)) return address;
  throw new Failure('Metrics have no password, so they are served on loopback only. Use 127.0.0.1:9464.');
}

/** The message never repeats the URL, which may hold a password or a private topic. */
const urlWith = (protocols: string[], example: string) => (text: string) => {
  const url = URL.parse(text);
  if (url?.hostname && protocols.includes(url.protocol)) return text.trim();
  throw new Failure(`It must be a URL such as "${example}".`);
};

/** A string that `parse` reads. Its Failure becomes the message for that key. */
const parsed = <T>(parse: (text: string) => T, example: string) =>
  z.string({ error: `It must be text in quotes, such as "${example}".` }).transform((text, context) => {
    try {
      return parse(text);
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      context.addIssue({ code: 'custom', message: error.message });
      return z.NEVER;
    }
  });

const url = (protocols: string[], example: string) => parsed(urlWith(protocols, example), example);
const choice = <const Choice extends string>(choices: readonly Choice[]) =>
  z.preprocess((given) => (typeof given === 'string' && matchChoice(given, choices)) || given, z.enum(choices));
const flag = z.preprocess(
  (given) => {
    const word = typeof given === 'string' && matchChoice(given, ['true', 'false']);
    return word ? word === 'true' : given;
  },
  z.boolean({ error: 'It must be true or false, without quotes.' }),
);
const count = z.int({ error: 'It must be a whole number from 1, without quotes.' }).min(1);
const token = z
  .string({ error: 'It must be text in quotes.' })
  .regex(/^[!-~]+$/, 'It must be the token alone, with no spaces.');
const list = <T extends z.ZodType>(item: T, example: string) =>
  z.array(item, { error: `It must be a list, such as ${example}.` });
const table = <T extends z.ZodRawShape>(shape: T) =>
  z.strictObject(shape, { error: 'It must be a section, written once as [name] on a line of its own.' });

const NOTIFY_EVENTS = ['pending', 'locked', 'relays_down'] as const;
export type NotifyEvent = (typeof NOTIFY_EVENTS)[number];

const SECTIONS = {
  builtin_relay: table({
    enabled: flag.default(true),
    listen: parsed(parseListen, '127.0.0.1:4646').prefault('127.0.0.1:4646'),
    public_url: parsed(readOneRelay, 'wss://bunker.example.com').optional(),
  }).prefault({}),
  approvals: table({
    timeout: parsed(readDelay, '5m').prefault('5m'),
    max_per_client: count.default(1000),
    max_total: count.default(5000),
  }).prefault({}),
  transcript: table({ keep_content: parsed(readKeepingTime, '90d').optional() }).prefault({}),
  lock: table({ after_idle: parsed(readIdleTime, '30m').optional() }).prefault({}),
  notify: table({
    command: list(z.string({ error: 'Each word must be in quotes.' }), '["notify-send", "bunkerd needs you"]')
      .refine(([program]) => Boolean(program), 'It must start with the program to run.')
      .refine((words) => !words.join().includes('\0'), 'It cannot hold a NUL character.')
      .optional(),
    webhook: url(['http:', 'https:'], 'https://ntfy.example.com/my-topic').optional(),
    webhook_token: token.optional(),
    events: list(choice(NOTIFY_EVENTS), '["pending", "locked"]').default([...NOTIFY_EVENTS]),
    details: flag.default(false),
    interval: parsed(readDelay, '30s').prefault('30s'),
  }).prefault({}),
  web: table({
    enabled: flag.optional(),
    listen: parsed(parseListen, DEFAULT_WEB_LISTEN).optional(),
    public_url: parsed(readPublicUrl, 'https://bunker.example.com').optional(),
    oidc_issuer: parsed(readIssuer, 'https://issuer.hello.coop').optional(),
    oidc_client_id: token.optional(),
    oidc_client_secret: token.optional(),
  })
    .superRefine(({ oidc_issuer, oidc_client_id }, context) => {
      if (!oidc_issuer === !oidc_client_id) return;
      const [given, missing] = oidc_issuer ? ['oidc_issuer', 'oidc_client_id'] : ['oidc_client_id', 'oidc_issuer'];
      context.addIssue({ code: 'custom', path: [given], message: `It needs ${missing} beside it.` });
    })
    .prefault({}),
  metrics: table({
    enabled: flag.default(false),
    listen: parsed(parseLoopback, '127.0.0.1:9464').prefault('127.0.0.1:9464'),
  }).prefault({}),
  log: table({ level: choice(['debug', 'info', 'warn', 'error', 'silent']).default('info') }).prefault({}),
};

const TOP = {
  relays: z
    .preprocess(
      (given) => (typeof given === 'string' ? [given] : given),
      list(parsed(readRelays, 'wss://relay.example.com'), '["wss://relay.example.com"]'),
    )
    .default([]),
  proxy: url(['socks5:', 'socks5h:'], 'socks5://127.0.0.1:9050').optional(),
};

/** Every key and section of the file, as a path. */
export const CONFIG_KEYS: string[][] = [
  ...Object.keys(TOP).map((key) => [key]),
  ...Object.entries(SECTIONS).flatMap(([section, schema]) => [
    [section],
    ...Object.keys(schema.unwrap().shape).map((key) => [section, key]),
  ]),
];

function webSettings(web: z.output<typeof SECTIONS.web>) {
  const { listen, public_url: publicUrl, oidc_issuer: issuer, oidc_client_id: clientId } = web;
  const enabled = web.enabled ?? Boolean(listen ?? publicUrl);
  return {
    /** Unset, the page is off. */
    listen: enabled ? (listen ?? parseListen(DEFAULT_WEB_LISTEN)) : undefined,
    publicUrl,
    oidc: issuer && clientId ? { issuer, clientId, clientSecret: web.oidc_client_secret } : undefined,
  };
}

export const configSchema = z.strictObject({ ...TOP, ...SECTIONS }).transform((file) => {
  const doubts: { path: PropertyKey[]; message: string }[] = [];
  const take = <T>({ value, warning }: Reading<T>, ...path: PropertyKey[]): T => {
    if (warning) doubts.push({ path, message: warning });
    return value;
  };
  const { public_url, ...builtinRelay } = file.builtin_relay;
  const { webhook_token, interval, ...notify } = file.notify;
  const { timeout, max_per_client, max_total } = file.approvals;
  const [{ keep_content }, { after_idle }] = [file.transcript, file.lock];
  const settings = {
    relays: [...new Set(file.relays.flatMap((entry, index) => take(entry, 'relays', index)))],
    proxy: file.proxy,
    builtinRelay: { ...builtinRelay, publicUrl: public_url && take(public_url, 'builtin_relay', 'public_url') },
    approvals: { timeoutMs: take(timeout, 'approvals', 'timeout'), maxPerClient: max_per_client, maxTotal: max_total },
    transcript: { keepContentMs: keep_content && take(keep_content, 'transcript', 'keep_content') },
    lock: { afterIdleMs: after_idle && take(after_idle, 'lock', 'after_idle') },
    notify: { ...notify, webhookToken: webhook_token, intervalMs: take(interval, 'notify', 'interval') },
    web: webSettings(file.web),
    metrics: file.metrics,
    log: file.log,
  };
  return { settings, doubts };
});

export type Config = z.output<typeof configSchema>['settings'] & {
  /** A line for each doubtful value, with its place in the file, how it was read, and the fix. */
  warnings: string[];
};
