import { Failure } from '../../core/failure.js';
import { approverLabel } from '../../core/records/row.js';
import type { Enrolled, RecordedApprover } from '../../core/records/statement.js';
import { visible } from '../../core/text/visible.js';
import { fold } from '../../core/text/words.js';
import type { Uses } from '../parts.js';
import type { Approvals } from '../requests/approvals.js';
import { denial } from '../requests/ticket.js';
import {
  type Approver,
  deleteApprover,
  findApprover,
  insertApprover,
  listApprovers,
  type NewApprover,
} from '../store/approvers.js';
import { deleteEnrolment, listEnrolments } from '../store/logins.js';

export type RosterParts = Uses<'store' | 'vault' | 'transcript' | 'changes' | 'log' | 'now'>;

const MAX_NAME_LENGTH = 40;
const MAX_APPROVERS = 32;

/** An approver as records name them. */
export const actorOf = ({ name, type, subject }: RecordedApprover): RecordedApprover => ({ name, type, subject });

/**
 * The same parts, but every change that is recorded through them names the approver. A pairing or an invite can wait
 * long for its relays, so what a passkey agreed to fails in its commit if that passkey has been removed by then.
 */
export function actingAs<Parts extends Uses<'store' | 'transcript'>>(parts: Parts, approver: RecordedApprover): Parts {
  const { name, type, subject, assertion } = approver;
  const stillEnrolled = () => {
    if (!assertion || findApprover(parts.store, type, subject)?.name === name) return approver;
    throw new Failure('The passkey that agreed to this has been removed, so nothing was done.');
  };
  return Object.create(parts, { transcript: { value: parts.transcript.by(stillEnrolled) } });
}

/** Throws unless one more approver can be added under this name. */
export function checkNewName({ store, vault }: Uses<'store' | 'vault'>, name: string): void {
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

/** Spends any link that was made for its name. `passkey` is what checks its assertions later. */
export function addApprover(
  parts: RosterParts,
  approver: NewApprover,
  passkey?: Pick<Enrolled, 'jwk' | 'rpId'>,
): Approver {
  const { store, transcript, changes, log } = parts;
  checkNewName(parts, approver.name);
  const same = findApprover(store, approver.type, approver.subject);
  if (same) throw new Failure(`That is already the approver ${approverLabel(same)}. Remove that one first.`);
  const added = store.commit(() => {
    deleteEnrolment(store, approver.name);
    transcript.change('approver.add', {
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
export function removeApprover(
  parts: RosterParts & { approvals?: Approvals },
  name: string,
): Pick<Approver, 'name' | 'type'> {
  const { store, transcript, changes } = parts;
  const named = (it: { name: string }) => fold(it.name) === fold(name);
  const approver = listApprovers(store).find(named);
  const found = approver ?? listEnrolments(store, parts.now()).find(named);
  if (!found) throw new Failure('There is no approver with that name. `bunkerd approver list` shows them.');
  store.commit(() => {
    deleteEnrolment(store, found.name);
    if (approver) deleteApprover(store, approver.id);
    transcript.change(approver ? 'approver.remove' : 'approver.cancel', {
      detail: approverLabel(found),
      enrolled: approver && actorOf(approver),
    });
  });
  for (const ticket of parts.approvals?.list() ?? []) {
    if (approver && ticket.allowed?.approver?.subject === approver.subject) {
      ticket.refuse(denial('owner', 'whoever approved this was removed before it was signed: send it again'));
    }
  }
  changes.emit('approvers');
  return { name: found.name, type: found.type };
}
