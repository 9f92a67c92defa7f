// One nSealr signer, behind a serial port or a camera.

import {
  decodeSerialFrame,
  encodeAnimatedQr,
  encodeSerialFrame,
  findQrCodes,
  fitQr,
  QrReader,
} from '../../core/devices/nsealr/frames.js';
import {
  deviceDigest,
  type NsealrRequest,
  type NsealrSigningRequest,
  parseNsealrRequest,
} from '../../core/devices/nsealr/wire.js';
import { messageOf } from '../../core/failure.js';
import { visible } from '../../core/text/visible.js';
import { EMULATOR_NAME } from '../../daemon/signers/link.js';
import { REVIEW_MS } from '../../daemon/signers/nsealr/serial.js';
import { BOOT_NOISE, ENDLESS_LINE, type Firmware } from './pty.js';
import type { Puppet } from './puppet.js';

const BOOT_MS = 1500;

const success = ({ request_id }: NsealrRequest, result: object) => ({ version: 1, request_id, ok: true, result });

function refusal({ request_id }: NsealrRequest, code: string, message: string) {
  return { version: 1, request_id, ok: false, error: { code, message, retryable: false } };
}

/** Damages the payload and leaves the checksum. */
const corrupt = (frame: string): string =>
  `${frame.slice(0, -30)}${frame.at(-30) === 'A' ? 'B' : 'A'}${frame.slice(-29)}`;

function describe(puppet: Puppet, method: NsealrRequest['method']): object {
  const signing_enabled = puppet.fault !== 'signing-disabled';
  if (method === 'get_public_key') return { public_key: puppet.key.pubkey };
  if (method === 'get_signing_status') {
    const missing_gates = signing_enabled ? [] : ['runtime_signing_feature', 'key_provisioning', 'secure_boot'];
    return { signing_status: { signing_enabled, missing_gates, development_accepted_gates: [] } };
  }
  return {
    capabilities: {
      device: { name: 'nSealr signer', firmware: EMULATOR_NAME, hardware: 'none' },
      protocols: ['nsealr.signing.v0', 'nsealr.serial-frame.v0'],
      methods: ['get_capabilities', 'get_signing_status', 'get_public_key', 'sign_event'],
      transports: ['pty'],
      signing_enabled,
      requires_physical_approval: true,
    },
  };
}

/** `undefined` when the review expires, or another takes its place. */
async function review(puppet: Puppet, request: NsealrSigningRequest): Promise<object | undefined> {
  if (puppet.fault === 'signing-disabled') return refusal(request, 'signing_disabled', 'Signing is disabled.');
  const template = request.params.event_template;
  const expiry = setTimeout(() => puppet.press(undefined), REVIEW_MS).unref();
  const digest = deviceDigest(request, puppet.key.pubkey);
  const approved = await puppet.prompt(`sign kind ${template.kind}, "${visible(template.content)}", digest ${digest}`);
  clearTimeout(expiry);
  if (approved === undefined) return undefined;
  return approved ? success(request, { event: puppet.sign(template) }) : refusal(request, 'user_rejected', 'Rejected');
}

export const nsealrFirmware =
  (puppet: Puppet): Firmware =>
  (write) => {
    const print = (frame: string) => write(frame.replace('\n', '\r\n'));
    let booted = false;
    write(BOOT_NOISE);
    void puppet.pause(BOOT_MS).then(() => {
      booted = true;
      print(`I (312) ${EMULATOR_NAME}: not a real device\n`);
    });

    async function obey(line: string): Promise<void> {
      const { type, value } = decodeSerialFrame(line);
      if (type !== 'request') throw new Error('not a request');
      const request = parseNsealrRequest(value);
      if (request.method !== 'sign_event') {
        return print(encodeSerialFrame('response', success(request, describe(puppet, request.method))));
      }
      if (puppet.fault === 'error-frame') throw new Error('told to');
      const response = await review(puppet, request);
      if (!response) return;
      const frame = encodeSerialFrame('response', response);
      if (puppet.fault === 'endless-line') write(ENDLESS_LINE);
      else puppet.answer(() => print(puppet.fault === 'corrupt-frame' ? corrupt(frame) : frame));
    }

    return (line) => {
      if (!booted || puppet.fault === 'silent') return;
      obey(line).catch(() => {
        const frame = encodeSerialFrame('error', { error: 'malformed_frame' });
        print(frame);
        print(frame);
      });
    };
  };

/** Returns what takes the text of scanned codes. The vault's own codes go to `show`. */
export function qrVault(puppet: Puppet, show: (code: string) => void): (text: string) => Promise<void> {
  const reader = new QrReader();

  async function scan(code: string): Promise<void> {
    const message = reader.add(code);
    if (!message) return;
    const request = parseNsealrRequest(message.value);
    const response =
      request.method === 'sign_event'
        ? await review(puppet, request)
        : refusal(request, 'unsupported_method', 'This vault only signs.');
    if (!response) return;
    const codes =
      puppet.fault === 'corrupt-frame' ? encodeAnimatedQr(response).map(corrupt) : fitQr(response, () => true);
    puppet.answer(() => {
      for (const code of codes) show(code);
    });
  }

  return async (text) => {
    for (const code of findQrCodes(text)) {
      await scan(code).catch((error) => puppet.say(`cannot read that code: ${visible(messageOf(error))}`));
    }
  };
}
