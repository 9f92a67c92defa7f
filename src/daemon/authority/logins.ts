import { Challenges } from '../../core/challenges.js';
import { Failure, messageOf } from '../../core/failure.js';
import { requirePageUrl, type Uses } from '../parts.js';
import { type Approver, findApprover, updateApprover } from '../store/approvers.js';
import { deleteLogin, insertLogin } from '../store/logins.js';
import { actorOf } from './caller.js';
import type { Provider } from './provider.js';
import { addApprover, newSecret, openLink, type RosterParts } from './roster.js';
import {
  type Asserted,
  assertionOptions,
  type Created,
  challengeIn,
  creationOptions,
  jwkOf,
  refused,
  verifyAssertion,
  verifyCreation,
} from './webauthn.js';

export type LoginParts = RosterParts & Uses<'config' | 'page' | 'running'>;

export interface Login {
  secret: string;
  lifetimeMs: number;
}

const DAY_MS = 86_400_000;
/** We never hear that a provider has closed an account, so its logins are short. */
const LIFETIME_MS = { passkey: 30 * DAY_MS, oidc: DAY_MS };

const noncePurpose = (link: string | undefined) => (link === undefined ? 'oidc' : `oidc ${link}`);

/** Who is logged in to the page at `origin`. A login lets one read and narrow, and never widens anything. */
export class Logins {
  readonly #challenges: Challenges;
  #provider: Promise<Provider> | undefined;

  constructor(
    private readonly parts: LoginParts,
    readonly origin: string,
  ) {
    this.#challenges = new Challenges(parts.now);
  }

  enrolmentOptions(link: string) {
    const { name, type } = openLink(this.parts, link);
    if (type === 'oidc') return { name, type };
    return { name, type, options: creationOptions(this.origin, name, this.#challenges.issue(`enrol ${link}`)) };
  }

  enrol(link: string, response: Created): Login {
    const { name } = openLink(this.parts, link, 'passkey');
    const challenge = challengeIn(response);
    const passkey = verifyCreation(this.origin, response, challenge);
    if (!this.#challenges.spend(challenge, `enrol ${link}`)) throw refused();
    const { publicKey, rpId } = passkey.details;
    return this.#start(addApprover(this.parts, { ...passkey, name }, { jwk: jwkOf(publicKey), rpId }));
  }

  /** They name no passkey, so a stranger learns nothing from them. */
  loginOptions() {
    return assertionOptions(this.origin, this.#challenges.issue('login'), []);
  }

  login(response: Asserted): Login {
    const challenge = challengeIn(response);
    if (!this.#challenges.isOpen(challenge, 'login')) throw refused();
    const approver = this.passkeyOf(response, challenge);
    this.#challenges.spend(challenge, 'login');
    return this.#start(approver);
  }

  /** For the provider to put in an ID token. It is good for one login, or for one enrolment by this link. */
  nonce(link: string | undefined): string {
    return this.#challenges.issue(noncePurpose(link));
  }

  /** `null` if the token's account is no approver's, and has no link to become one. */
  async loginAs(idToken: string, link: string | undefined): Promise<Login | null> {
    const { oidc } = this.parts.config.web;
    if (!oidc) throw new Failure('No login provider is set. Use a passkey.');
    this.#provider ??= import('./provider.js').then(({ Provider }) => new Provider(this.parts, oidc));
    const { iss: issuer, sub, nonce } = await (await this.#provider).verify(idToken);
    if (!this.#challenges.spend(nonce, noncePurpose(link))) {
      throw new Failure('The ID token has been used, came too late, or was not asked for here. Sign in again.');
    }
    const subject = `${issuer} ${sub}`;
    if (link !== undefined) {
      const { name } = openLink(this.parts, link, 'oidc');
      return this.#start(addApprover(this.parts, { name, type: 'oidc', subject, details: { issuer } }));
    }
    const approver = findApprover(this.parts.store, 'oidc', subject);
    return approver ? this.#start(approver) : null;
  }

  logout(secret: string): void {
    const { store, changes } = this.parts;
    store.commit(() => deleteLogin(store, secret));
    changes.emit('approvers');
  }

  /** The enrolled passkey that made this assertion. */
  passkeyOf(response: Asserted, challenge: string): Approver<'passkey'> {
    const { store, log } = this.parts;
    const approver = findApprover(store, 'passkey', response.id);
    if (!approver) throw refused();
    const counter = verifyAssertion(this.origin, response, challenge, approver);
    try {
      const details = { ...approver.details, counter };
      if (counter !== approver.details.counter) store.commit(() => updateApprover(store, { ...approver, details }));
    } catch (error) {
      log.warn(`could not count a passkey's use: ${messageOf(error)}`);
    }
    return approver;
  }

  #start(approver: Approver): Login {
    const { store, record, now } = this.parts;
    const login = { secret: newSecret(), lifetimeMs: LIFETIME_MS[approver.type === 'oidc' ? 'oidc' : 'passkey'] };
    store.commit(() => {
      insertLogin(store, approver.id, login.secret, now() + login.lifetimeMs);
      record('approver.login', { approver: actorOf(approver) });
    });
    return login;
  }
}

const made = new WeakMap<object, Logins>();

/** One for each daemon, made at the first call. */
export function loginsOf(bunker: LoginParts): Logins {
  return made.getOrInsertComputed(bunker, () => new Logins(bunker, requirePageUrl({ ...bunker, running: true })));
}
