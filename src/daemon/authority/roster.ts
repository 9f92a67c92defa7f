// Who the approvers are, and the links that make new ones.
import { randomBytes } from 'node:crypto';
import { Failure } from '../../core/failure.js';
import type { Enrolled } from '../../core/records/record.js';
import { approverLabel } from '../../core/records/row.js';
import { visible } from '../../core/text/visible.js';
import { fold } from '../../core/text/words.js';
import { requirePageUrl, type Uses } from '../parts.js';
import {
  type Approver,
  deleteApprover,
  findApprover,
  insertApprover,
  listApprovers,
  type NewApprover,
} from '../store/approvers.js';
import { deleteEnrolment, type Enrolment, findEnrolment, listEnrolments, saveEnrolment } from '../store/logins.js';
import { actorOf } from './caller.js';

export type RosterParts = Uses<'store' | 'vault' | 'record' | 'changes' | 'log' | 'now'>;

const MAX_NAME_LENGTH = 40;
const MAX_APPROVERS = 32;
const LINK_MS = 10 * 60_000;

/** Throws unless one more approver can be added under this name. */
function checkNewName({ store, vault }: Uses<'store' | 'vault'>, name: string): void {
  if (name.trim() === '' || name.length > MAX_NAME_LENGTH || visible(name) !== name || vault.containsSecret(name)) {
    throw new Failure(`An approver's name has 1 to ${MAX_NAME_LENGTH} visible characters, such as phone.`, 'usage');
  }
  const approvers = listApprovers(store);
  const twin = approvers.find((it) => fold(it.name) === fold(name));
  if (twin) {
    throw new Failure(
      `There is already an approver called ${twin.name}. Choose another name, or remove that one with \`bunkerd approver remove\`.`,
    );
  }
  if (approvers.length >= MAX_APPROVERS) {
    throw new Failure(`A bunker may have ${MAX_APPROVERS} approvers. Remove one with \`bunkerd approver remove\`.`);
  }
}

export const newSecret = (): string => randomBytes(32).toString('base64url');

/** The secret is the link's fragment, which a browser never sends, so no proxy logs it. */
export function makeLink(
  parts: RosterParts & Uses<'config' | 'page' | 'running'>,
  name: string,
  type: Enrolment['type'],
): Enrolment & { url: string } {
  const { store, record } = parts;
  const page = requirePageUrl(parts);
  if (type === 'oidc' && !parts.config.web.oidc) {
    throw new Failure('No login provider is set. Set oidc_issuer and oidc_client_id under [web] in the config.');
  }
  checkNewName(parts, name);
  const [secret, now] = [newSecret(), parts.now()];
  const enrolment = { name, type, expiresAt: now + LINK_MS };
  store.commit(() => {
    saveEnrolment(store, enrolment, secret, now);
    record('approver.invite', { detail: approverLabel(enrolment) });
  });
  return { ...enrolment, url: `${page}/enrol#${secret}` };
}

/** With a type, a link of the other type is refused too. */
export function openLink({ store, now }: Uses<'store' | 'now'>, secret: string, type?: Enrolment['type']): Enrolment {
  const enrolment = findEnrolment(store, secret, now());
  if (enrolment && enrolment.type === (type ?? enrolment.type)) return enrolment;
  throw new Failure('This link has been used, or has expired. Make another with `bunkerd approver add NAME`.');
}

/** Spends any link that was made for its name. `passkey` is what checks its assertions later. */
export function addApprover(
  parts: RosterParts,
  approver: NewApprover,
  passkey?: Pick<Enrolled, 'jwk' | 'rpId'>,
): Approver {
  const { store, record, changes, log } = parts;
  checkNewName(parts, approver.name);
  const same = findApprover(store, approver.type, approver.subject);
  if (same) throw new Failure(`That is already the approver ${approverLabel(same)}. Remove that one first.`);
  const added = store.commit(() => {
    deleteEnrolment(store, approver.name);
    record('approver.add', {
      detail: approverLabel(approver),
      enrolled: { ...actorOf(approver), ...passkey },
    });
    return insertApprover(store, approver, parts.now());
  });
  log.info({ type: approver.type }, 'added an approver');
  changes.emit('approvers');
  return added;
}

/** Also ends their logins, an unused link in their name, and what they approved that is still with a signer. */
export function removeApprover(parts: RosterParts, name: string): Pick<Approver, 'name' | 'type'> {
  const { store, record, changes } = parts;
  const named = (it: { name: string }) => fold(it.name) === fold(name);
  const approver = listApprovers(store).find(named);
  const found = approver ?? listEnrolments(store, parts.now()).find(named);
  if (!found) throw new Failure('There is no approver with that name. `bunkerd approver list` shows them.');
  store.commit(() => {
    deleteEnrolment(store, found.name);
    if (approver) deleteApprover(store, approver.id);
    record(approver ? 'approver.remove' : 'approver.cancel', {
      detail: approverLabel(found),
      enrolled: approver && actorOf(approver),
    });
  });
  changes.emit('approvers');
  return { name: found.name, type: found.type };
}
