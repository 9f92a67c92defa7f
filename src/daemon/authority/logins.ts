import { Challenges } from '../../core/challenges.js';
import { messageOf } from '../../core/failure.js';
import { requirePageUrl, type Uses } from '../parts.js';
import { type Approver, findApprover, getApprover, updateApprover } from '../store/approvers.js';
import { deleteLogin, insertLogin } from '../store/logins.js';
import { actorOf } from './caller.js';
import { newSecret, openLink } from './enrolment.js';
import { addApprover, type RosterParts } from './roster.js';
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

/** Who is logged in to the page at `origin`. A login lets one read and narrow, and never widens anything. */
export class Logins {
  readonly #challenges: Challenges;

  constructor(
    private readonly parts: LoginParts,
    readonly origin: string,
  ) {
    this.#challenges = new Challenges(parts.now);
  }

  async enrolmentOptions(link: string) {
    const { name, type } = openLink(this.parts, link);
    if (type === 'oidc') return { name, type };
    return { name, type, options: await creationOptions(this.origin, name, this.#challenges.issue(`enrol ${link}`)) };
  }

  async enrol(link: string, response: Created): Promise<Login> {
    openLink(this.parts, link, 'passkey');
    const challenge = challengeIn(response);
    const passkey = await verifyCreation(this.origin, response, challenge);
    if (!this.#challenges.spend(challenge, `enrol ${link}`)) throw refused();
    // Again, since it may have been used or cancelled meanwhile.
    const { name } = openLink(this.parts, link, 'passkey');
    const { publicKey, rpId } = passkey.details;
    return this.#start(addApprover(this.parts, { ...passkey, name }, { jwk: jwkOf(publicKey), rpId }));
  }

  /** They name no passkey, so a stranger learns nothing from them. */
  loginOptions() {
    return assertionOptions(this.origin, this.#challenges.issue('login'), []);
  }

  async login(response: Asserted): Promise<Login> {
    const challenge = challengeIn(response);
    if (!this.#challenges.isOpen(challenge, 'login')) throw refused();
    const approver = await this.passkeyOf(response, challenge);
    if (!this.#challenges.spend(challenge, 'login')) throw refused();
    return this.#start(approver);
  }

  /** For an account that its provider has vouched for. `null` if it is no approver's, and has no link to become one. */
  loginAs(issuer: string, sub: string, link: string | undefined): Login | null {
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
  async passkeyOf(response: Asserted, challenge: string): Promise<Approver<'passkey'>> {
    const { store, log } = this.parts;
    const approver = findApprover(store, 'passkey', response.id);
    if (!approver) throw refused();
    const counter = await verifyAssertion(this.origin, response, challenge, approver);
    if (!getApprover(store, approver.id)) throw refused();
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
  const logins = made.get(bunker) ?? new Logins(bunker, requirePageUrl({ ...bunker, running: true }));
  made.set(bunker, logins);
  return logins;
}
