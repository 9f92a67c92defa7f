// What a route implements. `Device` adds the queue, the pinned key and reconnection, the same for every route.
import * as z from 'zod';
import type { NsealrResponse, NsealrResult } from '../../core/devices/nsealr/wire.js';
import { Failure } from '../../core/failure.js';
import type { NostrEvent } from '../../core/nostr/event.js';
import { visibleStart } from '../../core/text/visible.js';
import type { CipherRequest, SigningRequest } from '../../core/v0/request.js';
import type { SignerCall } from '../../core/v0/signer.js';

/** An identity's `settings`. */
export const settingsSchema = z.object({
  /** A serial port, a card reader, or the public key of a QR vault or of an upstream signer's transport. */
  target: z.string(),
  /** The applet to select on a smartcard, in hex. */
  aid: z.string().optional(),
  /** Where an upstream signer listens, and the public key by which it knows us. */
  relays: z.array(z.string()).optional(),
  session: z.string().optional(),
});
export type DeviceSettings = z.infer<typeof settingsSchema>;

export interface DeviceCall extends SignerCall {
  settings: DeviceSettings;
  /** Tells the owner what the device is waiting for. */
  waiting(what: string): void;
}

export interface LinkHost {
  /** The connection is gone. The request in flight fails, and the link is closed. */
  lost(why: Unavailable): void;
  /** Records something that the device should not have sent, and that no request fails for. */
  fault(what: string): void;
}

export interface Description {
  model: string;
  /** False when the device says that it will refuse to sign. */
  signs: boolean;
  warnings: string[];
}

/** An open connection to one device. It is given one call at a time. */
export interface Link {
  /** The key that the device holds now. Called before every use, since its owner can change it. */
  readKey(call: DeviceCall, next: 'sign' | 'cipher' | 'nothing'): Promise<string>;
  /** First contact, when an identity is attached. */
  describe(call: DeviceCall): Promise<Description>;
  sign(request: SigningRequest, call: DeviceCall): Promise<NostrEvent>;
  cipher?(request: CipherRequest, call: DeviceCall): Promise<string>;
  close(): Promise<void>;
}

/** The device cannot be reached. A client is told only `summary`: the advice names this machine's ports and groups. */
export class Unavailable extends Failure {
  constructor(
    readonly summary: string,
    advice: string,
  ) {
    super(`${summary}. ${advice}`);
  }
}

/** Our emulators give this name wherever their protocol has room for one. */
export const EMULATOR_NAME = 'bunkerd-emulator';

/** The device said no. `words` are its own, and may quote the request. */
export class Refusal extends Failure {
  constructor(
    readonly verdict: string,
    words: string,
  ) {
    super(verdict + words);
  }
}

/** The result that was asked for. Throws a `Failure` with the device's own code, known or not, for anything else. */
export function resultOf<Field extends keyof NsealrResult>(
  response: NsealrResponse,
  field: Field,
): NonNullable<NsealrResult[Field]> {
  if (!response.ok) {
    const { code, message } = response.error;
    const verdict = code === 'user_rejected' ? 'rejected on the device' : 'the device refused';
    throw new Refusal(verdict, ` (${visibleStart(code, 64)}): ${visibleStart(message, 200)}`);
  }
  const result = response.result[field];
  if (result === undefined) throw new Failure(`the device's answer has no ${field}`);
  return result;
}

/** Why one of the optional packages did not load, and the fix. */
export function unloadable(name: 'serialport' | 'pcsc-mini', message: string): Unavailable {
  if (message.includes('libpcsclite')) {
    const advice = 'Install it (on Debian: `sudo apt install pcscd libpcsclite1`).';
    return new Unavailable("the system's PC/SC library is missing", advice);
  }
  return new Unavailable(
    `the optional package ${name} is not installed, or does not load`,
    "Run `npm install --include=optional` in bunkerd's folder, and restart bunkerd.",
  );
}
