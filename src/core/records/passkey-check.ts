import { createHash, createPublicKey, verify } from 'node:crypto';
import * as z from 'zod';
import { sha256Hex } from '../nostr/event.js';
import { parseJson } from '../text/json.js';
import type { Assertion, Enrolled, Statement, TranscriptRecord } from './record.js';
import { challengeOf, commitmentOf, listingOf, lists, rootOf } from './statement.js';

const USER_PRESENT_AND_VERIFIED = 0b101;

/** An approver makes none of these changes without a passkey, but for a rule that denies. A statement can list no other. */
const WIDENING = [
  'rule.add',
  'guard.off',
  'invite.create',
  'client.pair',
  'client.resume',
  'client.auth-url',
  'receipt.issue',
  'receipt.key',
] as const;

export type WideningAction = (typeof WIDENING)[number];

/** What a statement with no `changes` agrees to, by its act. No such statement is made any more, so no act is added here. */
const UNLISTED: Record<string, string[]> = {
  approve: ['rule.add', 'guard.off'],
  invite: ['invite.create'],
  pair: ['client.pair'],
  resume: ['client.resume'],
  'auth-url': ['client.auth-url'],
  receipt: ['receipt.issue', 'receipt.key'],
};

const DENYING = /^rule \d+: Deny /;

const clientDataSchema = z.object({
  type: z.string(),
  challenge: z.string(),
  origin: z.string(),
  crossOrigin: z.literal(false).optional(),
});

const sha256 = (data: Buffer | string) => createHash('sha256').update(data).digest();
const bytes = (text: string) => Buffer.from(text, 'base64url');

type Answer = Pick<Assertion, 'clientDataJSON' | 'authenticatorData'>;

/** WebAuthn's steps that making and using a passkey share. Like the next two, it returns what is wrong, if anything. */
export function ceremonyFault(
  answer: Answer,
  { type, challenge, origin, rpId }: Record<'type' | 'challenge' | 'origin' | 'rpId', string>,
): string | undefined {
  const data = bytes(answer.authenticatorData);
  const client = clientDataSchema.safeParse(parseJson(bytes(answer.clientDataJSON).toString())).data;
  if (client?.type !== type || client.challenge !== challenge) return 'the passkey agreed to something else';
  if (client.origin !== origin || !data.subarray(0, 32).equals(sha256(rpId)))
    return 'the passkey was used on another page';
  // The flags come before a counter of four bytes.
  const isVerified =
    data.length >= 37 && (data.readUInt8(32) & USER_PRESENT_AND_VERIFIED) === USER_PRESENT_AND_VERIFIED;
  return isVerified ? undefined : 'the passkey did not verify its user';
}

export function signatureFault(
  assertion: Answer & { signature: string },
  jwk: Record<string, string>,
): string | undefined {
  try {
    const key = createPublicKey({ key: jwk, format: 'jwk' });
    const signed = Buffer.concat([bytes(assertion.authenticatorData), sha256(bytes(assertion.clientDataJSON))]);
    if (verify(jwk.kty === 'OKP' ? null : 'sha256', signed, key, bytes(assertion.signature))) return undefined;
  } catch {
    // A key that cannot be read has signed nothing.
  }
  return "the passkey's signature is wrong";
}

export function assertionFault(
  assertion: Assertion,
  { jwk, rpId }: Pick<Enrolled, 'jwk' | 'rpId'>,
): string | undefined {
  if (!jwk || !rpId) return 'its approver has no passkey';
  const { statement } = assertion;
  const expected = { type: 'webauthn.get', challenge: challengeOf(statement), origin: statement.origin, rpId };
  return ceremonyFault(assertion, expected) ?? signatureFault(assertion, jwk);
}

/** Whether it agrees to a change of this sort and, if that is given and it lists its changes, with this detail. */
export function agreesTo({ act, terms, changes }: Statement, action: string, detail?: string): boolean {
  const wanted = detail === undefined || action === 'receipt.issue' ? undefined : listingOf({ action, detail }).terms;
  if (changes) return changes.some((it) => it.action === action && it.terms === (wanted ?? it.terms));
  if (act === 'approve' && !(action === 'guard.off' ? terms.wallet : terms.remember)) return false;
  return Object.hasOwn(UNLISTED, act) && UNLISTED[act]?.includes(action) === true;
}

/** How many records such as this one the statement allows. */
function allowance(statement: Statement, record: TranscriptRecord): number {
  const { act, requests, client, terms, changes } = statement;
  if (record.type === 'request') {
    const { inclusion } = record.approver ?? {};
    if (act !== 'approve' || record.decision !== 'allow' || !inclusion) return 0;
    const { salt, commitment } = inclusion;
    const isOfDigest = record.digest === undefined || commitmentOf(salt ?? '', record.digest) === commitment;
    return Number(isOfDigest && rootOf(record.id, inclusion) === requests);
  }
  if (changes) return lists(statement, record);
  const { issued } = record;
  if (issued && (issued.record !== terms.record || issued.claims !== terms.claims)) return 0;
  if (!agreesTo(statement, record.action) || (client !== undefined && client !== record.client)) return 0;
  return act === 'approve' ? Number.POSITIVE_INFINITY : 1;
}

function needsAssertion(record: TranscriptRecord): boolean {
  if (record.type === 'request') return record.decision === 'allow' && record.approver?.type !== 'nostr';
  if (record.action === 'rule.add') return !DENYING.test(record.detail ?? '');
  return WIDENING.some((action) => action === record.action);
}

/** Follows the approvers through a transcript, and checks each record that names one. It needs nothing else. */
export class ApproverCheck {
  /** How many records a passkey was found to have agreed to. */
  checked = 0;
  readonly #enrolled = new Map<string, Enrolled>();
  /** How often each statement has been used for each thing. */
  readonly #uses = new Map<string, number>();
  /** By statement: the last change that it made. */
  readonly #lastChange = new Map<string, number>();

  constructor(private readonly auditKey: string) {}

  /** Takes every record, in order. Returns what is wrong with this one, if anything. */
  add(record: TranscriptRecord): string | undefined {
    if (record.type === 'change' && record.enrolled) {
      const { type, subject } = record.enrolled;
      if (record.action === 'approver.add') this.#enrolled.set(`${type} ${subject}`, record.enrolled);
      else this.#enrolled.delete(`${type} ${subject}`);
    }
    if (!record.approver) return undefined;
    const { name, type, subject, assertion } = record.approver;
    // A denial may be written just after the removal of whoever made it.
    if (!assertion) return needsAssertion(record) ? "it lacks the passkey's assertion" : undefined;
    const enrolled = this.#enrolled.get(`${type} ${subject}`);
    if (enrolled?.name !== name) return 'its approver was not enrolled then';
    const { statement } = assertion;
    const allowed = statement.auditKey === this.auditKey ? allowance(statement, record) : 0;
    if (allowed === 0) return 'the passkey agreed to something else';
    const fault = assertionFault(assertion, enrolled);
    if (fault) return fault;
    if (!this.#spend(statement, record, allowed)) return 'the passkey agreed to that only once';
    this.checked++;
    return undefined;
  }

  /** Counts one use, and says whether there was one left. */
  #spend(statement: Statement, record: TranscriptRecord, allowed: number): boolean {
    const name = challengeOf(statement);
    if (record.type === 'change') {
      const last = this.#lastChange.get(name);
      this.#lastChange.set(name, record.seq);
      // A statement that does not list its rules made them all at once.
      if (allowed === Number.POSITIVE_INFINITY) return last === undefined || last === record.seq - 1;
    }
    const use = record.type === 'request' ? record.id : statement.changes ? listingOf(record) : record.action;
    const key = sha256Hex(JSON.stringify([name, use]));
    const used = this.#uses.get(key) ?? 0;
    this.#uses.set(key, used + 1);
    return used < allowed;
  }
}
