// The three envelopes that carry nSealr's JSON: a serial frame, a static QR code and the frames of an animated one.
import { Failure } from '../../failure.js';
import { sha256Hex } from '../../nostr/event.js';
import { checkSize } from './wire.js';

export const SERIAL_PREFIX = 'nsealr1f:';
/** With its newline. */
export const MAX_SERIAL_FRAME_BYTES = 1024;
export const MAX_STATIC_BYTES = 704;
export const MAX_ANIMATED_BYTES = 4096;
export const MAX_CHUNK_CHARS = 256;
export const MAX_FRAMES = 64;

const STATIC_PREFIX = 'nsealr1:';
const FRAME_TYPES = ['request', 'response', 'error'] as const;
type FrameType = (typeof FRAME_TYPES)[number];

const checksum = (text: string): string => sha256Hex(text).slice(0, 16);
const toPayload = (value: unknown): string => Buffer.from(JSON.stringify(value)).toString('base64url');

function fromPayload(payload: string): Buffer {
  const bytes = Buffer.from(payload, 'base64url');
  // Node skips what is not base64url, so only the way back shows that nothing was skipped.
  if (bytes.toString('base64url') !== payload) throw new Failure('its payload is not unpadded base64url');
  return bytes;
}

function fromJson(bytes: Uint8Array): unknown {
  try {
    return JSON.parse(new TextDecoder('utf-8', { fatal: true }).decode(bytes));
  } catch {
    throw new Failure('its payload is not JSON in UTF-8');
  }
}

/** The most JSON that fits a serial frame of this type. */
export function serialCapacity(type: FrameType): number {
  const overhead = `${SERIAL_PREFIX}${type}::${checksum('')}\n`.length;
  return Math.floor(((MAX_SERIAL_FRAME_BYTES - overhead) * 3) / 4);
}

export function encodeSerialFrame(type: FrameType, value: unknown): string {
  const body = `${type}:${toPayload(value)}`;
  const frame = `${SERIAL_PREFIX}${body}:${checksum(body)}\n`;
  checkSize('the frame', frame.length, MAX_SERIAL_FRAME_BYTES);
  return frame;
}

/** The line may end in LF, CRLF or nothing. */
export function decodeSerialFrame(line: string): { type: FrameType; value: unknown } {
  const frame = line.replace(/\r?\n?$/, '');
  checkSize('the frame', Buffer.byteLength(frame) + 1, MAX_SERIAL_FRAME_BYTES);
  const [, name, payload = '', sum] = /^nsealr1f:([^:]*):([^:]*):([^:]*)$/.exec(frame) ?? [];
  if (name === undefined) throw new Failure('it is not of the form nsealr1f:TYPE:PAYLOAD:CHECKSUM');
  const type = FRAME_TYPES.find((known) => known === name);
  if (!type) throw new Failure('its type is not request, response or error');
  const bytes = fromPayload(payload);
  if (sum !== checksum(`${type}:${payload}`)) throw new Failure('its checksum is wrong');
  return { type, value: fromJson(bytes) };
}

export function encodeStaticQr(value: unknown): string {
  const payload = toPayload(value);
  checkSize('the static code', Buffer.byteLength(payload, 'base64url'), MAX_STATIC_BYTES);
  return `${STATIC_PREFIX}${payload}`;
}

export function encodeAnimatedQr(value: unknown, chunkChars = MAX_CHUNK_CHARS): string[] {
  const json = JSON.stringify(value);
  checkSize('the animated code', Buffer.byteLength(json), MAX_ANIMATED_BYTES);
  const payload = toPayload(value);
  const total = Math.ceil(payload.length / chunkChars);
  if (!Number.isInteger(chunkChars) || chunkChars < 1 || chunkChars > MAX_CHUNK_CHARS || total > MAX_FRAMES) {
    throw new Failure(`an animated code has at most ${MAX_FRAMES} frames of at most ${MAX_CHUNK_CHARS} characters`);
  }
  const digest = sha256Hex(json);
  return Array.from({ length: total }, (_, i) => {
    const body = `nsealr1a:${digest}:${i + 1}/${total}:${payload.slice(i * chunkChars, (i + 1) * chunkChars)}`;
    return `${body}:${checksum(body)}`;
  });
}

/**
 * The fewest codes that all fit the screen: the static one, or the frames of an animation.
 * When nothing fits, the smallest frames that the format allows, so that the caller can say how much room they need.
 */
export function fitQr(value: unknown, fits: (code: string) => boolean, o: { animated?: boolean } = {}): string[] {
  const { length } = toPayload(value);
  const still = !o.animated && length <= Math.ceil((MAX_STATIC_BYTES * 4) / 3) ? encodeStaticQr(value) : undefined;
  if (still && fits(still)) return [still];
  for (let total = Math.ceil(length / MAX_CHUNK_CHARS); ; total++) {
    const frames = encodeAnimatedQr(value, Math.ceil(length / total));
    const longest = frames.reduce((a, b) => (b.length > a.length ? b : a));
    if (total >= MAX_FRAMES || fits(longest)) return frames;
  }
}

/** The codes in a paste or a scanner's output, without labels such as zbarcam's `QR-Code:`, quotes or blank lines. */
export function findQrCodes(text: string): string[] {
  return text.match(/nsealr1a?:(?:(?!(?:QR-Code:)?nsealr1a?:)[^\s"'`,;])*/g) ?? [];
}

/** Puts a message together from a static code, or from animated frames in any order and repeated. */
export class QrReader {
  #digest = '';
  #total = 0;
  #chunks = new Map<number, string>();

  get progress(): { have: number; total: number } {
    return { have: this.#chunks.size, total: this.#total };
  }

  /** Returns the message once it is whole. A bad code throws a `Failure`, and the frames so far are kept. */
  add(code: string): { value: unknown } | undefined {
    if (code.startsWith(STATIC_PREFIX)) {
      const bytes = fromPayload(code.slice(STATIC_PREFIX.length));
      checkSize('the static code', bytes.length, MAX_STATIC_BYTES);
      return { value: fromJson(bytes) };
    }
    const match = /^(nsealr1a:([0-9a-f]{64}):([1-9]\d*)\/([1-9]\d*):([\w-]+)):([0-9a-f]{16})$/.exec(code);
    if (!match) throw new Failure('it is neither an nsealr1: code nor a whole nsealr1a: frame');
    const [, body = '', digest = '', , , chunk = '', sum] = match;
    const [index, total] = [Number(match[3]), Number(match[4])];
    if (sum !== checksum(body)) throw new Failure('its checksum is wrong');
    if (total > MAX_FRAMES) throw new Failure(`it has ${total} frames, and the limit is ${MAX_FRAMES}`);
    if (index > total) throw new Failure(`it is frame ${index} of only ${total}`);
    checkSize('its chunk', chunk.length, MAX_CHUNK_CHARS);
    // The camera has moved on to another message.
    if (digest !== this.#digest || total !== this.#total) this.#restart(digest, total);
    this.#chunks.set(index, chunk);
    return this.#chunks.size === total ? { value: this.#join() } : undefined;
  }

  #restart(digest: string, total: number): void {
    this.#digest = digest;
    this.#total = total;
    this.#chunks = new Map();
  }

  #join(): unknown {
    const digest = this.#digest;
    const payload = Array.from({ length: this.#total }, (_, i) => this.#chunks.get(i + 1)).join('');
    this.#restart('', 0);
    const bytes = fromPayload(payload);
    checkSize('the animated code', bytes.length, MAX_ANIMATED_BYTES);
    if (sha256Hex(bytes) !== digest) throw new Failure('its frames do not add up to their digest');
    return fromJson(bytes);
  }
}
