import { randomInt } from 'node:crypto';
import { attempt, type Uses } from '../parts.js';
import { hasHadDigest, type Ticket } from '../requests/machine.js';
import { deleteCodes, getCode, listUnspentCodes, type MessageCode, saveCode } from '../store/codes.js';
import type { Letter } from './letters.js';

// Without vowels it spells nothing, and with a digit autocorrect leaves it alone. Letters come first, so that the
// keyboard is switched once. No letter looks like a digit: there is no B, G, I, L, O, Q, S or Z, and no 0 or 1.
const LETTERS = 'CDFHJKMNPRTVWX';
const DIGITS = '23456789';

const pick = (from: string, length: number): string =>
  Array.from({ length }, () => from[randomInt(from.length)]).join('');

/** One of 19 million, such as `KMXT479`. */
export const newCode = (): string => pick(LETTERS, 4) + pick(DIGITS, 3);

/** For this long after its requests have expired, a code is still answered with what became of them. */
const KEEP_MS = 86_400_000;

/** One approver's codes. They are stored, since the requests that they stand for outlast a restart. */
export class Codes {
  readonly #unspent = new Map<string, MessageCode>();
  /** The digest of each request that the approver has been told of, and whose end they have yet to hear. */
  readonly #told = new Map<string, string>();

  constructor(
    private readonly parts: Uses<'store' | 'log' | 'now'>,
    private readonly approver: number,
  ) {
    for (const code of listUnspentCodes(parts.store, approver)) {
      this.#unspent.set(code.code, code);
      if (code.state === 'sent') this.#tell(code);
    }
  }

  unspent(): MessageCode[] {
    return [...this.#unspent.values()];
  }

  find(code: string): MessageCode | undefined {
    return this.#unspent.get(code) ?? this.#spent(code);
  }

  /** A review that has only changed is sent again when it is answered, so that a restless list is no flood. */
  isTold(ticket: Ticket): boolean {
    return hasHadDigest(ticket, this.#told.get(ticket.request.id));
  }

  /** The ids of those of its requests whose end is still news. */
  awaited({ covers }: MessageCode): string[] {
    return covers.items.flatMap(({ id, digest }) => (this.#told.get(id) === digest ? id : []));
  }

  /** A letter that shows what an earlier one did gets the same code. */
  issue({ covers, expiresAt }: Letter): MessageCode {
    const { store, now } = this.parts;
    const shown = JSON.stringify(covers);
    let issued = this.unspent().find((it) => it.expiresAt === expiresAt && JSON.stringify(it.covers) === shown);
    if (!issued) {
      let code = newCode();
      while (this.find(code)) code = newCode();
      const made: MessageCode = { code, state: 'unsent', covers, expiresAt };
      store.commit(() => {
        deleteCodes(store, now() - KEEP_MS);
        saveCode(store, this.approver, made);
      });
      this.#unspent.set(code, made);
      issued = made;
    }
    this.#tell(issued);
    return issued;
  }

  markSent(code: MessageCode): void {
    if (code.state === 'unsent') this.#save(code, 'sent');
  }

  /** Those of its requests that still wait afterwards count as new. */
  spend(code: MessageCode): void {
    for (const id of this.awaited(code)) this.#told.delete(id);
    this.#unspent.delete(code.code);
    this.#save(code, 'spent');
  }

  /** The stored state may be behind, after a failed write. */
  #spent(code: string): MessageCode | undefined {
    const stored = getCode(this.parts.store, this.approver, code);
    return stored && { ...stored, state: 'spent' };
  }

  #tell({ covers }: MessageCode): void {
    for (const { id, digest } of covers.items) this.#told.set(id, digest);
  }

  #save(code: MessageCode, state: MessageCode['state']): void {
    const { store } = this.parts;
    code.state = state;
    attempt(this.parts, 'debug', 'note the state of a code', () =>
      store.commit(() => saveCode(store, this.approver, code)),
    );
  }
}
