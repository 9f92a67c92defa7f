import { randomBytes } from 'node:crypto';
import { decodeSerialFrame, encodeSerialFrame, SERIAL_PREFIX } from '../../../core/devices/nsealr/frames.js';
import {
  deviceDigest,
  type NsealrRequest,
  type NsealrResponse,
  parseNsealrRequest,
  parseNsealrResponse,
  toNsealrRequest,
} from '../../../core/devices/nsealr/wire.js';
import { Failure, messageOf } from '../../../core/failure.js';
import type { NostrEvent } from '../../../core/nostr/event.js';
import { isPublicKey } from '../../../core/nostr/schnorr.js';
import { visibleStart } from '../../../core/text/visible.js';
import type { SigningRequest } from '../../../core/v0/request.js';
import { type DeviceCall, type Link, type LinkHost, resultOf, Unavailable } from '../link.js';
import { checkNotAborted, Replies } from '../replies.js';
import { openSerial, type SerialLine } from '../serial.js';

const NSEALR_BAUD = 115_200;
export const REVIEW_MS = 5 * 60_000;
const RETRY_MS = 1000;
const ANSWER_MS = 10_000;
const QUERY_PREFIX = 'query-';

type Query = Exclude<NsealrRequest['method'], 'sign_event'>;

export class NsealrSerialLink implements Link {
  readonly #replies = new Replies<NsealrResponse>();
  /** The id of the signing request that we are waiting for. */
  #signing: string | undefined;
  /** Whether a request that we stopped waiting for may still be on the device's screen. */
  #reviewing = false;
  /** What was wrong with the last frame that came in place of a query's answer. */
  #unreadable: string | undefined;
  #port!: SerialLine;

  constructor(private readonly host: LinkHost) {}

  async open(path: string): Promise<this> {
    this.#port = await openSerial(path, NSEALR_BAUD, {
      line: (line) => this.#receive(line),
      endless: () => this.#garbled('the device sent an endless line'),
      lost: this.host.lost,
    });
    return this;
  }

  async describe(call: DeviceCall) {
    const { device, methods, ...can } = resultOf(await this.#query('get_capabilities', call), 'capabilities');
    const answer = methods.includes('get_signing_status') ? await this.#query('get_signing_status', call) : undefined;
    const status = answer?.ok ? answer.result.signing_status : undefined;
    const signs = can.signing_enabled && status?.signing_enabled !== false && methods.includes('sign_event');
    const warnings = [];
    if (!signs) {
      const gates = status?.missing_gates.length ? ` Its missing_gates: ${status.missing_gates.join(', ')}.` : '';
      warnings.push(`This firmware answers every request with signing_disabled.${gates}`);
    }
    if (!can.requires_physical_approval) warnings.push('It says that it signs without approval on the device.');
    return { model: `${device.name} (${device.firmware}, ${device.hardware})`, signs, warnings };
  }

  async readKey(call: DeviceCall): Promise<string> {
    const key = resultOf(await this.#query('get_public_key', call), 'public_key');
    if (!isPublicKey(key)) throw new Failure("the device's public key is not a point on the curve");
    return key;
  }

  async sign(request: SigningRequest, call: DeviceCall): Promise<NostrEvent> {
    const wire = toNsealrRequest(request);
    const digest = deviceDigest(wire, request.signer.pubkey);
    call.note('deviceDigest', digest);
    call.waiting('review the request on its screen');
    this.#send(wire);
    this.#signing = wire.request_id;
    this.#reviewing = true;
    try {
      const response = await this.#replies.next((it) => (it.request_id === wire.request_id ? it : undefined), {
        signal: call.signal,
        ms: REVIEW_MS + ANSWER_MS,
      });
      this.#reviewing = false;
      if (!response) throw new Failure('the review on the device expired');
      return resultOf(response, 'event');
    } finally {
      this.#signing = undefined;
    }
  }

  close(): Promise<void> {
    return this.#port.close();
  }

  #send(request: NsealrRequest): void {
    this.#port.send(encodeSerialFrame('request', parseNsealrRequest(request)).trimEnd());
  }

  /**
   * Opening the port may have reset the device, so this asks again until it has booted. Error frames have no id and
   * may come twice; the query before each signature is what keeps a stale one from failing that signature.
   */
  async #query(method: Query, { signal, waiting }: DeviceCall): Promise<NsealrResponse> {
    const prefix = `${QUERY_PREFIX}${randomBytes(8).toString('hex')}-`;
    this.#unreadable = undefined;
    for (let waited = 0; waited < (this.#reviewing ? REVIEW_MS : ANSWER_MS); waited += RETRY_MS) {
      if (this.#reviewing && waited > 0) waiting('reject the earlier request that is still on its screen');
      checkNotAborted(signal);
      this.#send({ version: 1, request_id: `${prefix}${waited / RETRY_MS}`, method });
      const settles = (it: NsealrResponse) => it.ok || !it.error.retryable || !this.#reviewing;
      const response = await this.#replies.next(
        (it) => (it.request_id.startsWith(prefix) && settles(it) ? it : undefined),
        { signal, ms: RETRY_MS },
      );
      if (!response) continue;
      this.#reviewing = false;
      return response;
    }
    this.#reviewing = false;
    throw new Unavailable(
      this.#unreadable ?? 'the device does not answer',
      'Reset it, and check that this port is an nSealr signer.',
    );
  }

  #receive(line: string): void {
    const start = line.indexOf(SERIAL_PREFIX);
    if (start < 0) return;
    try {
      const { type, value } = decodeSerialFrame(line.slice(start));
      if (type === 'response') this.#answered(parseNsealrResponse(value));
      if (type === 'error')
        this.#garbled(`the device could not read a frame: ${visibleStart(JSON.stringify(value), 100)}`);
    } catch (error) {
      // A frame can follow an unfinished log line, but a log line can also just mention frames.
      if (start === 0) this.#garbled(`the device sent a corrupt frame: ${visibleStart(messageOf(error), 200)}`);
    }
  }

  #answered(response: NsealrResponse): void {
    const id = response.request_id;
    if (id === this.#signing || id.startsWith(QUERY_PREFIX)) this.#replies.deliver(response);
    else this.host.fault(`dropped a late answer to an older request, ${id}`);
  }

  /** The device answers once, so a request whose answer may have been this one cannot go on waiting. */
  #garbled(what: string): void {
    if (!this.#signing) {
      this.#unreadable = what;
      this.host.fault(what);
      return;
    }
    this.#signing = undefined;
    this.#reviewing = false;
    this.#replies.fail(new Failure(what));
  }
}
