// LNbits' Nostr Signing Device. It also obeys /wipe and /restore, so nothing but hex that we computed is ever sent.
import { secp256k1 } from '@noble/curves/secp256k1.js';
import { referenceVerify } from '../../core/devices/verify.js';
import { Failure } from '../../core/failure.js';
import { eventId, fromHex, isHex32, type NostrEvent } from '../../core/nostr/event.js';
import { isPublicKey } from '../../core/nostr/schnorr.js';
import type { CipherRequest, SigningRequest } from '../../core/v0/request.js';
import { withSignature } from '../../core/v0/signer.js';
import { type DeviceCall, type Link, type LinkHost, Unavailable } from './link.js';
import { applyCipher } from './local.js';
import { checkNotAborted, Replies } from './replies.js';
import { openSerial, type SerialLine } from './serial.js';

const NSD_BAUD = 9600;
const PING_MS = 1000;
/** The device pauses for 2 s after booting, and for 4 s around a signature. */
const ANSWER_MS = 10_000;
const { Point } = secp256k1;
type CurvePoint = typeof Point.BASE;

/** x‖y. Given x alone the firmware derives a wrong secret, and it never checks that a point is on the curve. */
const wireForm = (point: CurvePoint): string => point.toHex(false).slice(2);
const lift = (x: string): CurvePoint => Point.fromHex(`02${x}`);
const GENERATOR = wireForm(Point.BASE);

const LATE = 'dropped a late answer to an older request';

type Command = 'ping' | 'public-key' | 'sign-message' | 'shared-secret';

/**
 * With the key d, the secret for P is x(dP) and that for P + rG is x(dP + r·dG). An x gives its point only up to sign,
 * so there are two candidates. An answer that is corrupt, or was meant for another question, fits neither.
 */
function secretsAgree(secret: string, witness: string, r: bigint, pubkey: string): boolean {
  if (!isPublicKey(secret) || !isHex32(witness)) return false;
  const [shared, offset] = [lift(secret), lift(pubkey).multiply(r)];
  return [shared.add(offset), shared.subtract(offset)].some((point) => point.x === BigInt(`0x${witness}`));
}

const silent = () =>
  new Unavailable(
    'the device does not answer',
    'Enter its PIN, close its menu or prompt, and check that this port is a Nostr Signing Device.',
  );

export class NsdLink implements Link {
  readonly #replies = new Replies<{ command: string; value: string }>();
  /** The event that the device was last asked to sign, until it answers. Its prompt never times out. */
  #prompt: string | undefined;
  /** The last event that we stopped waiting for. */
  #abandoned: string | undefined;
  /** The command whose answer a request is waiting for. */
  #awaited: Command | undefined;
  /** The key, for as long as no answer is overdue. */
  #key: string | undefined;
  #port!: SerialLine;

  constructor(private readonly host: LinkHost) {}

  async open(path: string): Promise<this> {
    this.#port = await openSerial(path, NSD_BAUD, {
      line: (line) => this.#receive(line),
      endless: () => {
        const what = 'the device sent an endless line';
        if (this.#awaited === 'sign-message') this.#prompt = undefined;
        if (this.#awaited) this.#replies.fail(new Failure(what));
        else this.host.fault(what);
      },
      lost: this.host.lost,
    });
    return this;
  }

  async describe(call: DeviceCall) {
    const id = await this.#wake(call);
    const warnings = ['It signs without showing the event: review requests here, before you press its button.'];
    return { model: `Nostr Signing Device${id ? ` (${id.slice(0, 64)})` : ''}`, signs: true, warnings };
  }

  async readKey(call: DeviceCall, next: 'sign' | 'cipher' | 'nothing'): Promise<string> {
    await this.#wake(call);
    // /public-key costs a pause of 2 s, too much for a backlog of messages. The secret shared with the generator is
    // the public key itself, and comes at once.
    const known = this.#key;
    if (next === 'cipher' && known && (await this.#ask('shared-secret', GENERATOR)) === known) return known;
    const key = await this.#ask('public-key');
    if (!key || !isPublicKey(key)) {
      throw new Unavailable('the device gives no public key', 'Load a key on it, and close its menu.');
    }
    this.#key = key;
    if (next !== 'nothing') await this.#wake(call);
    return key;
  }

  async sign(request: SigningRequest, call: DeviceCall): Promise<NostrEvent> {
    const { pubkey } = request.signer;
    const id = eventId(pubkey, request.event_template);
    call.waiting(`press its button to sign event ${id}`);
    this.#prompt = id;
    this.#awaited = 'sign-message';
    this.#port.send(`/sign-message ${id}`);
    try {
      const answer = await this.#replies.next(({ command, value }) => {
        if (command !== 'sign-message') return undefined;
        const old = this.#abandoned;
        if (!old || old === id || !referenceVerify(old, pubkey, value)) return value;
        this.host.fault(LATE);
        return undefined;
      }, call);
      this.#prompt = undefined;
      if (answer === 'rejected') throw new Failure('rejected on the device');
      if (!answer || !/^[0-9a-f]{128}$/.test(answer)) throw new Failure('the device sent a corrupt signature');
      return withSignature(request, answer);
    } finally {
      this.#awaited = undefined;
      this.#abandoned = this.#prompt ?? this.#abandoned;
    }
  }

  async cipher(request: CipherRequest): Promise<string> {
    if (!isPublicKey(request.peer)) throw new Failure("the other party's public key is not a point on the curve");
    const peer = lift(request.peer);
    const r = Point.Fn.fromBytes(secp256k1.utils.randomSecretKey());
    const secret = await this.#sharedSecret(peer);
    const witness = await this.#sharedSecret(peer.add(Point.BASE.multiply(r)));
    if (!secretsAgree(secret, witness, r, request.signer.pubkey)) {
      this.#key = undefined;
      throw new Failure('the device sent a corrupt shared secret');
    }
    return applyCipher(request, fromHex(secret));
  }

  async close(): Promise<void> {
    this.#replies.fail(new Failure('the port was closed'));
    await this.#port.close();
  }

  async #sharedSecret(point: CurvePoint): Promise<string> {
    const secret = await this.#ask('shared-secret', wireForm(point));
    if (secret === undefined) throw silent();
    return secret;
  }

  /** Other lines are boot noise or `/log`, which may hold secrets: they go nowhere. */
  #receive(line: string): void {
    const [, command, text = ''] = /^\/(ping|public-key|sign-message|shared-secret)(?: (.*))?$/s.exec(line) ?? [];
    // Noise does not end in a signature, so that is the answer, with its name garbled.
    if (!command && this.#awaited === 'sign-message' && /^(?!\/log ).*[0-9a-f]{128}$/is.test(line)) {
      this.#replies.deliver({ command: 'sign-message', value: '' });
    }
    if (!command) return;
    if ((command === 'sign-message' || command === 'shared-secret') && this.#awaited !== command) {
      this.host.fault(LATE);
    } else {
      // A second answer may follow in the same read, before the request has resumed.
      if (command === 'shared-secret') this.#awaited = undefined;
      this.#replies.deliver({ command, value: text.trim().toLowerCase() });
    }
  }

  #answerTo(command: Command, limits: { signal?: AbortSignal; ms: number }): Promise<string | undefined> {
    return this.#replies.next((it) => (it.command === command ? it.value : undefined), limits);
  }

  /** Pings until the device answers, and returns its id. While a prompt or menu is open it drops all input. */
  async #wake({ signal, waiting }: DeviceCall): Promise<string> {
    for (let waited = 0; this.#prompt || waited < ANSWER_MS; waited += PING_MS) {
      if (this.#prompt && waited > 0) waiting('reject the earlier request that is still on its screen');
      checkNotAborted(signal);
      this.#port.send('/ping bunkerd');
      const pong = await this.#answerTo('ping', { signal, ms: PING_MS });
      if (pong === undefined) continue;
      this.#prompt = undefined;
      return pong.replace(/^0\s*/, '');
    }
    throw silent();
  }

  /** Answers carry no id, so this cannot be aborted: the next request would take this answer for its own. */
  async #ask(command: Command, argument?: string): Promise<string | undefined> {
    const key = this.#key;
    this.#key = undefined;
    this.#awaited = command;
    this.#port.send(argument ? `/${command} ${argument}` : `/${command}`);
    try {
      const answer = await this.#answerTo(command, { ms: ANSWER_MS });
      if (answer !== undefined) this.#key = key;
      return answer;
    } finally {
      this.#awaited = undefined;
    }
  }
}
