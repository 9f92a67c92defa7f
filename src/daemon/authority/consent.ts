import { randomBytes } from 'node:crypto';
import { Failure } from '../../core/failure.js';
import { assertionFault, type WideningAction } from '../../core/records/passkey-check.js';
import type { Statement } from '../../core/records/record.js';
import { challengeOf, listingOf, treeOf } from '../../core/records/statement.js';
import type { Uses } from '../parts.js';
import { type Approver, listApprovers } from '../store/approvers.js';
import type { About } from '../transcript/transcript.js';
import { type Agreement, type Caller, loggedInAs, notSignedIn } from './caller.js';
import { type LoginParts, type Logins, loginsOf } from './logins.js';
import { assertionOptions, challengeIn, jwkOf, PROMPT_MS, readAssertion, refused, rpIdOf } from './webauthn.js';

/** What a passkey is asked to agree to. */
export interface Widening extends Pick<Statement, 'act' | 'client'> {
  terms: Record<string, string | number | boolean | undefined>;
  requests?: { id: string; digest: string }[];
  /** Each change that it will record, as it will be recorded. It can then record no other. */
  changes: [action: WideningAction, about: About][];
}

type Login = Extract<Caller, { type: 'login' }>;

interface Question {
  login: string;
  statement: Statement;
  inclusions: Agreement['inclusions'];
  /** The ids of the approvers who may answer it. */
  passkeys: number[];
  expiresAt: number;
  run(caller: Caller): unknown;
}

/** One for each tab that is open. */
const MAX_PER_LOGIN = 4;

const random = () => randomBytes(16).toString('hex');

/** Holds back whatever widens access until a passkey has signed a statement of exactly that. */
export class Consent {
  /** By challenge. */
  readonly #questions = new Map<string, Question>();

  constructor(
    private readonly parts: Uses<'store' | 'config' | 'vault' | 'transcript' | 'now'>,
    private readonly logins: Logins,
  ) {}

  /** Gives the options for the browser's prompt. The act stays here, so the answer cannot change it. */
  ask({ login, approver }: Login, { act, client, requests, terms, changes }: Widening, run: Question['run']) {
    const { vault, transcript, now } = this.parts;
    const { origin } = this.logins;
    const passkeys = this.#passkeysFor(approver);
    const tree = requests && treeOf(requests, random);
    const statement: Statement = {
      spec: 'bunkerd/approval/v1',
      auditKey: vault.auditPubkey,
      origin,
      nonce: random(),
      act,
      client,
      requests: tree?.root,
      terms: JSON.parse(JSON.stringify(terms)),
      changes: changes.map((change) => listingOf(transcript.draft(...change))),
    };
    const challenge = challengeOf(statement);
    this.#makeRoom(login);
    this.#questions.set(challenge, {
      login,
      statement,
      inclusions: tree?.inclusions,
      passkeys: passkeys.map(({ id }) => id),
      expiresAt: now() + PROMPT_MS,
      run,
    });
    return assertionOptions(origin, challenge, passkeys);
  }

  /** Does the act that the assertion answers, once, and returns its result. */
  confirm({ login }: Login, answer: unknown): unknown {
    const response = readAssertion(answer);
    const challenge = challengeIn(response);
    const question = this.#questions.get(challenge);
    if (question?.login !== login || question.expiresAt <= this.parts.now()) {
      throw new Failure('That prompt has expired or has been answered, so nothing was done. Try again.');
    }
    this.#questions.delete(challenge);
    const approver = this.logins.passkeyOf(response, challenge);
    if (!loggedInAs(this.parts, login)) throw notSignedIn();
    const { authenticatorData, clientDataJSON, signature } = response.response;
    const assertion = { statement: question.statement, authenticatorData, clientDataJSON, signature };
    const { publicKey, rpId } = approver.details;
    // What `log verify` would refuse later must not be accepted now.
    const fault = assertionFault(assertion, { jwk: jwkOf(publicKey), rpId });
    if (fault || !question.passkeys.includes(approver.id)) throw refused();
    return question.run({ type: 'passkey', approver, agreement: { assertion, inclusions: question.inclusions } });
  }

  /** Someone who logged in by a passkey is asked for that one. Any other login needs any of them. */
  #passkeysFor(approver: Approver): Approver<'passkey'>[] {
    const rpId = rpIdOf(this.logins.origin);
    const passkeys = approver.type === 'passkey' ? [approver] : listApprovers(this.parts.store, 'passkey');
    const usable = passkeys.filter(({ details }) => details.rpId === rpId);
    if (usable.length > 0) return usable;
    throw new Failure(
      'This takes a passkey, and none was made on this page. Add one with `bunkerd approver add NAME`.',
    );
  }

  #makeRoom(login: string): void {
    const all = [...this.#questions];
    const crowded = all.filter(([, it]) => it.login === login).slice(0, 1 - MAX_PER_LOGIN);
    const expired = all.filter(([, it]) => it.expiresAt <= this.parts.now());
    for (const [challenge] of [...crowded, ...expired]) this.#questions.delete(challenge);
  }
}

const made = new WeakMap<object, Consent>();

/** One for each daemon, made at the first call. */
export function consentOf(bunker: LoginParts & Uses<'transcript'>): Consent {
  return made.getOrInsertComputed(bunker, () => new Consent(bunker, loginsOf(bunker)));
}
