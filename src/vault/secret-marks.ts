import { nsecEncode } from 'nostr-tools/nip19';
import { sha256Hex, toHex } from '../nostr/event.js';

const HEX_LENGTH = 64;
const NSEC_PREFIX = 'nsec1';
/** The characters of an nsec that carry the key. One with its checksum cut off leaks just the same. */
const NSEC_LENGTH = 52;
const HINT_LENGTH = 6;

/**
 * Recognises secret keys in text without holding them, so that it still works while the vault is locked.
 * It keeps each spelling's hash and, to avoid hashing at every offset of a long follow list, its first few characters.
 */
export class SecretMarks {
  readonly #hints = new Set<string>();
  readonly #hashes = new Set<string>();

  add(secret: Uint8Array): void {
    const nsec = nsecEncode(secret).slice(NSEC_PREFIX.length, NSEC_PREFIX.length + NSEC_LENGTH);
    for (const spelling of [toHex(secret), nsec]) {
      // Copied, because a slice would keep the whole string alive.
      this.#hints.add(Buffer.from(spelling.slice(0, HINT_LENGTH)).toString());
      this.#hashes.add(sha256Hex(spelling));
    }
  }

  foundIn(text: string): boolean {
    const lower = text.toLowerCase();
    for (const [run] of lower.matchAll(/[0-9a-f]+/g)) {
      for (let at = 0; at + HEX_LENGTH <= run.length; at++) if (this.#isAt(run, at, HEX_LENGTH)) return true;
    }
    for (let at = lower.indexOf(NSEC_PREFIX); at >= 0; at = lower.indexOf(NSEC_PREFIX, at + 1)) {
      if (this.#isAt(lower, at + NSEC_PREFIX.length, NSEC_LENGTH)) return true;
    }
    return false;
  }

  #isAt(text: string, at: number, length: number): boolean {
    return (
      this.#hints.has(text.slice(at, at + HINT_LENGTH)) && this.#hashes.has(sha256Hex(text.slice(at, at + length)))
    );
  }
}
