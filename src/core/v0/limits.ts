import { Failure, OPENING } from '../failure.js';
import { formatKindRanges, inKindRanges, type KindRange } from '../kinds/ranges.js';
import type { EventTemplate } from '../nostr/event.js';

/** Sizes are in bytes of UTF-8. */
export interface Limits {
  /** The template as compact JSON. It also bounds the plaintext of a cipher request. */
  eventBytes: number;
  contentBytes: number;
  tags: number;
  /** Fields in one tag. */
  tagFields: number;
  /** One field of one tag. */
  tagBytes: number;
  /** Every field of every tag, added up. */
  totalTagBytes: number;
  kinds: KindRange[];
  /** Whether text must be in NFC. Ill-formed text is refused on every route. */
  nfc: boolean;
}

const MIB = 1024 * 1024;

/** A device starts from these. Its kinds are NIP-01's, since its firmware may keep a kind in 16 bits. */
export const DEVICE_LIMITS: Limits = {
  eventBytes: MIB,
  contentBytes: MIB,
  tags: 20_000,
  tagFields: 20_000,
  tagBytes: MIB,
  totalTagBytes: MIB,
  kinds: [[0, 65_535]],
  nfc: false,
};

/** Primal's wallet signs its calls with a kind outside NIP-01's range. */
export const LOCAL_LIMITS: Limits = { ...DEVICE_LIMITS, kinds: [...DEVICE_LIMITS.kinds, [10_000_300, 10_000_300]] };

export function atMost(limit: number, actual: number, what: string, unit: string): void {
  if (actual > limit)
    throw new Failure(`${OPENING.tooLarge}: ${what} has ${actual} ${unit}, and the limit is ${limit}`);
}

export function checkUnicode(text: string, what: string, nfc: boolean): void {
  if (!text.isWellFormed()) throw new Failure(`${what} is not well-formed Unicode (a lone surrogate)`);
  if (nfc && text !== text.normalize('NFC')) {
    throw new Failure(`${what} is not in Unicode form NFC, which this signer requires`);
  }
}

/** Throws a `Failure` that gives the limit and the actual size. */
export function checkTemplateLimits({ kind, created_at, content, tags }: EventTemplate, limits: Limits): void {
  if (!inKindRanges(kind, limits.kinds)) {
    throw new Failure(`kind ${kind} is outside the kinds that this key signs (${formatKindRanges(limits.kinds)})`);
  }
  atMost(limits.tags, tags.length, 'the event', 'tags');
  atMost(
    limits.eventBytes,
    Buffer.byteLength(JSON.stringify({ kind, created_at, content, tags })),
    'the event',
    'bytes',
  );
  atMost(limits.contentBytes, Buffer.byteLength(content), 'the content', 'bytes');
  checkUnicode(content, 'the content', limits.nfc);
  let total = 0;
  for (const tag of tags) {
    atMost(limits.tagFields, tag.length, 'a tag', 'fields');
    for (const field of tag) {
      const bytes = Buffer.byteLength(field);
      atMost(limits.tagBytes, bytes, 'a tag field', 'bytes');
      checkUnicode(field, 'a tag', limits.nfc);
      total += bytes;
    }
  }
  atMost(limits.totalTagBytes, total, 'the list of tags', 'bytes');
}
