import { randomBytes } from 'node:crypto';
import { Failure } from '../../core/failure.js';
import { assertionFault } from '../../core/records/passkey-check.js';
import { challengeOf, type Statement, treeOf } from '../../core/records/statement.js';
import type { Uses } from '../parts.js';
import type { Actor } from '../requests/decision.js';
import { type Approver, listApprovers } from '../store/approvers.js';
import type { Logins } from './logins.js';
import { actorOf } from './roster.js';
import { type Asserted, assertionOptions, challengeIn, jwkOf, PROMPT_MS, refused, rpIdOf } from './webauthn.js';

/** What a passkey is asked to agree to. */
export interface Widening extends Pick<Statement, 'act' | 'client'> {
  terms: Record<string, string | number | boolean | undefined>;
  requests?: { id: string; digest: string }[];
}

type Deed = (actor: Actor) => unknown;

interface Question {
  login: string;
  statement: Statement;
  inclusions: Actor['inclusions'];
  /** The ids of the approvers who may answer it. */
  passkeys: number[];
  expiresAt: number;
  deed: Deed;
}

/** One for each tab that is open. */
const MAX_PER_LOGIN = 4;

const random = () => randomBytes(16).toString('hex');

/** Holds back whatever widens access until a passkey has signed a statement of exactly that. */
export class Consent {
  /** By challenge. */
  readonly #questions = new Map<string, Question>();

  constructor(
    private readonly parts: Uses<'store' | 'vault' | 'now'>,
    private readonly logins: Logins,
  ) {}

  /** Resolves to the options for the browser's prompt. The deed stays here, so the answer cannot change it. */
  ask(login: string, { requests, terms, ...widening }: Widening, deed: Deed) {
    const { vault, now } = this.parts;
    const { origin } = this.logins;
    const passkeys = this.#passkeysFor(this.logins.require(login));
    const tree = requests && treeOf(requests, random);
    const statement: Statement = {
      spec: 'bunkerd/approval/v1',
      auditKey: vault.auditPubkey,
      origin,
      nonce: random(),
      ...widening,
      requests: tree?.root,
      terms: JSON.parse(JSON.stringify(terms)),
    };
    const challenge = challengeOf(statement);
    this.#makeRoom(login);
    this.#questions.set(challenge, {
      login,
      statement,
      inclusions: tree?.inclusions,
      passkeys: passkeys.map(({ id }) => id),
      expiresAt: now() + PROMPT_MS,
      deed,
    });
    return assertionOptions(origin, challenge, passkeys);
  }

  /** Does the deed that the assertion answers, once, and resolves to its result. */
  async confirm(login: string, response: Asserted): Promise<unknown> {
    const challenge = challengeIn(response);
    const question = this.#questions.get(challenge);
    if (question?.login !== login || question.expiresAt <= this.parts.now()) {
      throw new Failure('That prompt has expired or has been answered, so nothing was done. Try again.');
    }
    this.#questions.delete(challenge);
    const approver = await this.logins.passkeyOf(response, challenge);
    this.logins.require(login);
    const { authenticatorData, clientDataJSON, signature } = response.response;
    const assertion = { statement: question.statement, authenticatorData, clientDataJSON, signature };
    const { publicKey, rpId } = approver.details;
    // What `log verify` would refuse later must not be accepted now.
    const fault = assertionFault(assertion, { jwk: jwkOf(publicKey), rpId });
    if (fault || !question.passkeys.includes(approver.id)) throw refused();
    return question.deed({ ...actorOf(approver), assertion, inclusions: question.inclusions });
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
