import { createHash, createPublicKey, verify } from 'node:crypto';
import * as z from 'zod';
import { parseJson } from '../text/json.js';
import type { TranscriptRecord } from './record.js';
import { type Assertion, challengeOf, commitmentOf, type Enrolled, rootOf, type Statement } from './statement.js';

const USER_PRESENT_AND_VERIFIED = 0b101;

/** The changes that each act makes. An approver makes none of them without a passkey, but for a rule that denies. */
const CHANGES: Record<Statement['act'], string[]> = {
  approve: ['rule.add', 'guard.off'],
  invite: ['invite.create'],
  pair: ['client.pair'],
  resume: ['client.resume'],
  'auth-url': ['client.auth-url'],
  receipt: ['receipt.issue', 'receipt.key'],
};

const clientDataSchema = z.object({
  type: z.literal('webauthn.get'),
  challenge: z.string(),
  origin: z.string(),
  crossOrigin: z.literal(false).optional(),
});

const sha256 = (data: Buffer | string) => createHash('sha256').update(data).digest();
const bytes = (text: string) => Buffer.from(text, 'base64url');

/** WebAuthn's steps for an assertion. Returns what is wrong with it, if anything. */
export function assertionFault(
  assertion: Assertion,
  { jwk, rpId }: Pick<Enrolled, 'jwk' | 'rpId'>,
): string | undefined {
  if (!jwk || !rpId) return 'its approver has no passkey';
  const [clientJson, data] = [bytes(assertion.clientDataJSON), bytes(assertion.authenticatorData)];
  const client = clientDataSchema.safeParse(parseJson(clientJson.toString())).data;
  if (client?.challenge !== challengeOf(assertion.statement)) return 'the passkey agreed to something else';
  if (client.origin !== assertion.statement.origin || !data.subarray(0, 32).equals(sha256(rpId))) {
    return 'the passkey was used on another page';
  }
  if (((data[32] ?? 0) & USER_PRESENT_AND_VERIFIED) !== USER_PRESENT_AND_VERIFIED) {
    return 'the passkey did not verify its user';
  }
  try {
    const key = createPublicKey({ key: jwk, format: 'jwk' });
    const signed = Buffer.concat([data, sha256(clientJson)]);
    if (verify(jwk.kty === 'OKP' ? null : 'sha256', signed, key, bytes(assertion.signature))) return undefined;
  } catch {
    // A key that cannot be read has signed nothing.
  }
  return "the passkey's signature is wrong";
}

/** Whether it agrees to a change of this sort. An approval makes one only if its terms say so. */
export function agreesTo({ act, terms }: Statement, action: string): boolean {
  if (act === 'approve' && !(action === 'guard.off' ? terms.wallet : terms.remember)) return false;
  return CHANGES[act].includes(action);
}

function covers(statement: Statement, record: TranscriptRecord): boolean {
  const { act, requests, client, terms } = statement;
  if (record.type === 'change') {
    const { issued } = record;
    if (issued && (issued.record !== terms.record || issued.claims !== terms.claims)) return false;
    return agreesTo(statement, record.action) && (client === undefined || client === record.client);
  }
  const { inclusion } = record.approver ?? {};
  if (act !== 'approve' || record.decision !== 'allow' || !inclusion) return false;
  const { salt, commitment } = inclusion;
  const isOfDigest = record.digest === undefined || commitmentOf(salt ?? '', record.digest) === commitment;
  return isOfDigest && rootOf(record.id, inclusion) === requests;
}

function needsAssertion(record: TranscriptRecord): boolean {
  if (record.approver?.type === 'nostr') return false;
  if (record.type === 'request') return record.decision === 'allow';
  return record.action !== 'rule.add' && Object.values(CHANGES).flat().includes(record.action);
}

/** Follows the approvers through a transcript, and checks each record that names one. It needs nothing else. */
export class ApproverCheck {
  /** How many records a passkey was found to have agreed to. */
  checked = 0;
  readonly #enrolled = new Map<string, Enrolled>();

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
    if (statement.auditKey !== this.auditKey || !covers(statement, record)) {
      return 'the passkey agreed to something else';
    }
    const fault = assertionFault(assertion, enrolled);
    if (!fault) this.checked++;
    return fault;
  }
}
