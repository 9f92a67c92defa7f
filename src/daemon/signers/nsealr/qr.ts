import { findQrCodes, QrReader } from '../../../core/devices/nsealr/frames.js';
import { deviceDigest, parseNsealrResponse, toNsealrRequest } from '../../../core/devices/nsealr/wire.js';
import { verifySigned } from '../../../core/devices/verify.js';
import { Failure, messageOf } from '../../../core/failure.js';
import type { NostrEvent } from '../../../core/nostr/event.js';
import { visibleStart } from '../../../core/text/visible.js';
import type { SigningRequest } from '../../../core/v0/request.js';
import { type DeviceCall, type Link, resultOf } from '../link.js';
import { untilAborted } from '../replies.js';

export interface QrProgress {
  /** While `waiting`, a `problem` is a code that was set aside. When `failed`, it is why the request ended. */
  state: 'waiting' | 'signed' | 'failed';
  id: string | null;
  have: number;
  total: number;
  problem: string | null;
}

interface Shown {
  request: SigningRequest;
  digest: string;
  resolve(event: NostrEvent): void;
  reject(error: unknown): void;
}

/** Where requests for air-gapped vaults wait, and where the owner hands in what the vaults answer. */
export class QrDesk {
  readonly #shown = new Map<string, Shown>();
  #reader = new QrReader();
  #lastAnswered: string | undefined;

  constructor(private readonly on: { change(): void; fault(what: string): void }) {}

  /** A vault cannot be asked for its key, so a wrong one shows only in its answer. */
  link(pubkey: string): Link {
    const warnings = ['Nothing has checked this key against the vault: its first signature will.'];
    return {
      readKey: async () => pubkey,
      describe: async () => ({ model: 'nSealr QR vault', signs: true, warnings }),
      sign: (request, call) => this.#show(request, call),
      close: async () => {},
    };
  }

  /** The approved requests whose codes are to be shown. `have` of `total` frames of an answer have been read. */
  list() {
    return [...this.#shown.values()].map(({ request, digest }) => ({
      id: request.id,
      pubkey: request.signer.pubkey,
      request: toNsealrRequest(request),
      deviceDigest: digest,
      ...this.#reader.progress,
    }));
  }

  /** Takes any number of codes. A misread one costs nothing, since the owner can scan again. */
  answer(text: string): QrProgress {
    const codes = findQrCodes(text);
    let problem = codes.length === 0 && text.trim() ? 'that is not an nSealr code, which starts with nsealr1' : null;
    let ended: QrProgress | undefined;
    for (const code of codes) {
      try {
        const total = this.#reader.progress.total || 1;
        const message = this.#reader.add(code);
        const outcome = message && this.#take(message.value);
        if (typeof outcome === 'string') problem = outcome;
        else if (outcome) ended = { ...outcome, have: total, total };
      } catch (error) {
        problem = `dropped a corrupt code: ${visibleStart(messageOf(error), 200)}`;
        this.on.fault(problem);
      }
      if (ended) break;
    }
    this.on.change();
    return ended ?? { state: 'waiting', id: null, ...this.#reader.progress, problem };
  }

  /** Returns how a request ended, or why this message ends none. */
  #take(value: unknown): Pick<QrProgress, 'state' | 'id' | 'problem'> | string {
    if (value instanceof Object && 'method' in value) return "that is the request's code: scan the vault's answer";
    const response = parseNsealrResponse(value);
    const id = response.request_id;
    const shown = this.#shown.get(id);
    if (!shown) {
      // A camera keeps reading an answer for as long as it is held up.
      if (id === this.#lastAnswered) return 'that answer has already been taken';
      const problem = `dropped a late answer: request ${id} is not waiting for one`;
      this.on.fault(problem);
      return problem;
    }
    this.#shown.delete(id);
    this.#lastAnswered = id;
    try {
      shown.resolve(verifySigned(shown.request, resultOf(response, 'event')));
      return { state: 'signed', id, problem: null };
    } catch (error) {
      shown.reject(error);
      if (!(error instanceof Failure)) throw error;
      return { state: 'failed', id, problem: error.message };
    }
  }

  async #show(request: SigningRequest, call: DeviceCall): Promise<NostrEvent> {
    const digest = deviceDigest(toNsealrRequest(request), request.signer.pubkey);
    call.note('deviceDigest', digest);
    if (this.#shown.size === 0) this.#reader = new QrReader();
    const { promise: answered, resolve, reject } = Promise.withResolvers<NostrEvent>();
    this.#shown.set(request.id, { request, digest, resolve, reject });
    call.waiting('show the vault its QR code, in the TUI or with `bunkerd device qr show`');
    try {
      return await untilAborted(answered, call.signal);
    } finally {
      this.#shown.delete(request.id);
      this.on.change();
    }
  }
}
