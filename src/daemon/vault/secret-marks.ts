import { bech32 } from '@scure/base';
import { sha256Hex, toHex } from '../../core/nostr/event.js';

const HEX_LENGTH = 64;
const NSEC_PREFIX = 'nsec1';
/** The characters of an nsec that carry the key. One with its checksum cut off leaks just the same. */
const NSEC_LENGTH = 52;
const HINT_LENGTH = 6;
/** An agent key as it is saved: 32 bytes of base64 that stand alone, as in a JWK, or Ed25519's PKCS #8, as in a PEM. */
const BASE64_KEY = /(?<![\w+/-])[\w+/-]{43}(?![\w+/-])|MC4CAQAwBQYDK2VwBCIEI[\w+/]{43}/g;

/** What one spelling of a secret is known by. */
export interface SecretMark {
  hash: string;
  hint: string;
}

export function markOf(spelling: string): SecretMark {
  // Copied, because a slice would keep the whole string alive.
  return { hash: sha256Hex(spelling), hint: Buffer.from(spelling.slice(0, HINT_LENGTH)).toString() };
}

/**
 * Recognises secret keys in text without holding them, so that it still works while the vault is locked.
 * It keeps each spelling's hash and, to avoid hashing at every offset of a long follow list, its first few characters.
 */
export class SecretMarks {
  /** By hash. */
  readonly #marks = new Map<string, { hint: string; label: string | undefined }>();
  #hints = new Set<string>();

  /** `label` is what `forget` knows it by. */
  add(secret: Uint8Array, label?: string): void {
    const nsec = bech32.encodeFromBytes('nsec', secret).slice(NSEC_PREFIX.length, NSEC_PREFIX.length + NSEC_LENGTH);
    for (const spelling of [toHex(secret), nsec]) this.addMark(markOf(spelling), label);
  }

  addMark({ hash, hint }: SecretMark, label?: string): void {
    this.#hints.add(hint);
    if (!this.#marks.has(hash)) this.#marks.set(hash, { hint, label });
  }

  forget(label: string): void {
    for (const [hash, mark] of this.#marks) if (mark.label === label) this.#marks.delete(hash);
    this.#hints = new Set([...this.#marks.values()].map(({ hint }) => hint));
  }

  foundIn(text: string): boolean {
    const lower = text.toLowerCase();
    for (const [run] of lower.matchAll(/[0-9a-f]+/g)) {
      for (let at = 0; at + HEX_LENGTH <= run.length; at++) if (this.#isAt(run, at, HEX_LENGTH)) return true;
    }
    for (let at = lower.indexOf(NSEC_PREFIX); at >= 0; at = lower.indexOf(NSEC_PREFIX, at + 1)) {
      if (this.#isAt(lower, at + NSEC_PREFIX.length, NSEC_LENGTH)) return true;
    }
    for (const [run] of text.matchAll(BASE64_KEY)) {
      if (this.#isAt(toHex(Buffer.from(run, 'base64').subarray(-32)), 0, HEX_LENGTH)) return true;
    }
    return false;
  }

  #isAt(text: string, at: number, length: number): boolean {
    return this.#hints.has(text.slice(at, at + HINT_LENGTH)) && this.#marks.has(sha256Hex(text.slice(at, at + length)));
  }
}
