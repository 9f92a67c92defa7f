// The `bunker` route: bunkerd as a NIP-46 client of another signer.

import { randomBytes } from 'node:crypto';
import { Failure, OPENING } from '../../core/failure.js';
import { formatRequest, parseResponse } from '../../core/nip46/message.js';
import { type Cipher, cipherOf, decrypt, encrypt, sharedX } from '../../core/nostr/cipher.js';
import { NOSTR_CONNECT_KIND, type NostrEvent } from '../../core/nostr/event.js';
import { paddedLength } from '../../core/nostr/nip44.js';
import { eventSchema } from '../../core/nostr/schema.js';
import { isPublicKey, type KeyPair, keyPair, signEvent, verifyEvent } from '../../core/nostr/schnorr.js';
import { parseJson } from '../../core/text/json.js';
import { visible, visibleStart } from '../../core/text/visible.js';
import {
  CIPHER_METHODS,
  type CipherRequest,
  cipherFor,
  isEncrypt,
  type SigningRequest,
} from '../../core/v0/request.js';
import { type PoolOptions, RelayPool } from '../../net/pool.js';
import { type DeviceCall, type Link, type LinkHost, Refusal, Unavailable } from './link.js';
import { checkNotAborted, Replies, untilAborted } from './replies.js';

interface Options extends Pick<PoolOptions, 'proxy' | 'log' | 'now'> {
  /** The upstream's transport key. */
  remote: string;
  relays: string[];
  /** Our own key towards it. The link wipes it when closed. */
  session: Uint8Array;
  /** From the `bunker://` URI. It is used once, and not kept. */
  invite?: string;
}

type Response = NonNullable<ReturnType<typeof parseResponse>>;

const TICK_MS = 1000;
/** For what no person has to approve. */
const ANSWER_MS = 15_000;
const RECONNECT_MS = 5000;
/** A backlog of messages need not ask for the key before each one. */
const KEY_FRESH_MS = 10_000;
const MAX_ABANDONED = 100;
const AES_BLOCK = 16;
/** The version, the nonce and the MAC. */
const NIP44_FRAME = 1 + 32 + 32;

/** Node's decoder skips what it cannot read, so the text must also be what the bytes encode to. */
function strictBase64(text: string): Buffer | undefined {
  const bytes = Buffer.from(text, 'base64');
  return bytes.toString('base64') === text ? bytes : undefined;
}

/** Whether `payload` has the form and length that encrypting `plaintext` gives. Without the key, no more can be told. */
export function looksEncrypted(cipher: Cipher, plaintext: string, payload: string): boolean {
  const length = Buffer.byteLength(plaintext);
  if (cipher === 'nip44') {
    const bytes = strictBase64(payload);
    const prefix = length < 0x10000 ? 2 : 6;
    return bytes?.[0] === 2 && bytes.length === NIP44_FRAME + prefix + paddedLength(length);
  }
  const [data, iv, ...rest] = payload.split('?iv=').map(strictBase64);
  const padded = length - (length % AES_BLOCK) + AES_BLOCK;
  return data?.length === padded && iv?.length === AES_BLOCK && rest.length === 0;
}

/** Some signers quote what they were sent. A message can be quoted in part or escaped, so no filter would find it. */
function refusal(method: string, error: string, params: string[]): Refusal {
  if (CIPHER_METHODS.some((cipher) => cipher === method)) {
    return new Refusal('the upstream signer refused', ': its reason is withheld, since it may quote the message');
  }
  const text = params.reduce((text, param) => (param.length > 3 ? text.replaceAll(param, '…') : text), error);
  return new Refusal('the upstream signer refused', `: ${visibleStart(text, 300)}`);
}

export class UpstreamLink implements Link {
  readonly #o: Options;
  readonly #host: LinkHost;
  readonly #session: KeyPair;
  readonly #shared: Uint8Array;
  readonly #pool: RelayPool;
  readonly #replies = new Replies<Response>();
  /** Requests that we stopped waiting for. Other unknown ids are duplicates from a second relay, or replays. */
  readonly #abandoned = new Set<Response['id']>();
  #key: { pubkey: string; at: number } | undefined;

  constructor(options: Options, host: LinkHost) {
    const { log, now, proxy, relays, remote } = options;
    this.#o = options;
    this.#host = host;
    this.#session = keyPair(options.session);
    this.#shared = sharedX(options.session, remote);
    this.#pool = new RelayPool({
      log,
      now,
      proxy,
      onEvent: (event) => this.#receive(event),
      signAuth: (_, template) => signEvent(template, this.#session),
    });
    this.#pool.listen(new Map(relays.map((url) => [url, [this.#session.pubkey]])));
  }

  async describe(call: DeviceCall) {
    const { remote, invite = '' } = this.#o;
    call.waiting('accept the connection on the upstream signer, if it asks');
    await this.#ask(call, 'connect', [remote, invite, '', JSON.stringify({ name: 'bunkerd' })]);
    return { model: 'NIP-46 signer', signs: true, warnings: [] };
  }

  async readKey(call: DeviceCall, next: 'sign' | 'cipher' | 'nothing'): Promise<string> {
    const { now, remote } = this.#o;
    if (next === 'cipher' && this.#key && now() - this.#key.at < KEY_FRESH_MS) return this.#key.pubkey;
    const ask = () => this.#ask(call, 'get_public_key', [], ANSWER_MS);
    const pubkey = await ask().catch(async (error) => {
      if (!(error instanceof Refusal) || next === 'nothing') throw error;
      // Some signers want to be greeted again after they restart.
      await this.#ask(call, 'connect', [remote], ANSWER_MS).catch((again) => {
        const advice = 'If it has ended the session, run `bunkerd key attach` again with the same name and a new URI.';
        throw again instanceof Refusal ? new Unavailable(error.message, advice) : again;
      });
      return ask();
    });
    if (!isPublicKey(pubkey)) throw new Failure('the upstream signer gave no valid public key');
    this.#key = { pubkey, at: now() };
    return pubkey;
  }

  async sign(request: SigningRequest, call: DeviceCall): Promise<NostrEvent> {
    call.waiting('approve the request on the upstream signer');
    const result = await this.#ask(call, 'sign_event', [JSON.stringify(request.event_template)]);
    const event = eventSchema.safeParse(parseJson(result)).data;
    if (!event) throw new Failure('the upstream signer sent a corrupt event');
    return event;
  }

  async cipher({ method, peer, text }: CipherRequest, call: DeviceCall): Promise<string> {
    call.waiting('approve the request on the upstream signer');
    const result = await this.#ask(call, method, [peer, text]);
    if (isEncrypt(method) && !looksEncrypted(cipherFor(method), text, result)) {
      throw new Failure('the upstream signer sent something that is not the encrypted message');
    }
    return result;
  }

  async close(): Promise<void> {
    await this.#pool.close();
    this.#shared.fill(0);
    this.#session.secret.fill(0);
  }

  #receive(event: NostrEvent): void {
    if (event.pubkey !== this.#o.remote || !verifyEvent(event)) return;
    let response: Response | undefined;
    try {
      response = parseResponse(decrypt(cipherOf(event.content), this.#shared, event.content));
    } catch {
      // Reported below.
    }
    if (!response) this.#host.fault('dropped a corrupt message from the upstream signer');
    else if (this.#abandoned.delete(response.id)) this.#host.fault('dropped a late answer to an older request');
    else this.#replies.deliver(response);
  }

  #unreachable(): Unavailable {
    const relays = this.#pool.status().map(({ url, lastError }) => `${url}${lastError ? ` (${lastError})` : ''}`);
    return new Unavailable("the upstream signer's relays cannot be reached", `Check ${visible(relays.join(', '))}.`);
  }

  /** Fails the call in flight when no relay takes the request. */
  #publish(message: string, current: () => boolean): void {
    const { relays, remote, now } = this.#o;
    const content = encrypt('nip44', this.#shared, message);
    const template = { kind: NOSTR_CONNECT_KIND, content, tags: [['p', remote]] };
    const seal = () => signEvent({ ...template, created_at: Math.floor(now() / 1000) }, this.#session);
    const route = { urls: relays, transport: this.#session.pubkey, client: remote };
    void this.#pool.publish({ ...route, urgent: true, deadline: now() + RECONNECT_MS, seal }).then((outcome) => {
      if (!current()) return;
      if (outcome === 'too-large')
        this.#replies.fail(new Failure(`${OPENING.tooLarge} for the upstream signer's relays`));
      if (outcome === 'refused') this.#replies.fail(new Failure("the upstream signer's relays refused the request"));
    });
  }

  /** With no `patience` it waits for as long as the call lasts, since a person may have to approve. */
  async #ask(call: DeviceCall, method: string, params: string[], patience = Number.POSITIVE_INFINITY): Promise<string> {
    const { signal } = call;
    const live = await untilAborted(this.#pool.listening(this.#o.relays, this.#session.pubkey, ANSWER_MS), signal);
    if (live.length === 0) throw this.#unreachable();
    checkNotAborted(signal);
    const id = randomBytes(12).toString('hex');
    let waiting = true;
    let limit = patience;
    const pick = (response: Response) => {
      if (response.id !== id) return undefined;
      if (response.result !== 'auth_url' || !response.error) return response;
      // It is only ever shown: the owner decides whether to open it.
      const url = /^https?:\/\/\S{1,2000}$/i.test(response.error) ? visible(response.error) : 'an invalid link';
      call.waiting(`the upstream signer asks you to open ${url}`);
      limit = Number.POSITIVE_INFINITY;
      return undefined;
    };
    this.#publish(formatRequest(id, method, params), () => waiting);
    try {
      for (let waited = 0, cutOff = 0; waited < limit; waited += TICK_MS) {
        const response = await this.#replies.next(pick, { signal, ms: TICK_MS });
        if (response) {
          waiting = false;
          if (response.error || typeof response.result !== 'string')
            throw refusal(method, response.error || 'no result', params);
          return response.result;
        }
        cutOff = this.#pool.status().some(({ state }) => state === 'connected') ? 0 : cutOff + TICK_MS;
        if (cutOff >= RECONNECT_MS) throw this.#unreachable();
      }
      throw new Unavailable('the upstream signer does not answer', 'Check that it is running, unlocked and online.');
    } finally {
      if (waiting && method !== 'get_public_key') this.#abandoned.add(id);
      if (this.#abandoned.size > MAX_ABANDONED) this.#abandoned.delete(this.#abandoned.values().next().value ?? '');
      waiting = false;
    }
  }
}
