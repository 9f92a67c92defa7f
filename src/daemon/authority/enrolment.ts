import { randomBytes } from 'node:crypto';
import { Failure } from '../../core/failure.js';
import { approverLabel } from '../../core/records/row.js';
import { requirePageUrl, type Uses } from '../parts.js';
import { type Enrolment, findEnrolment, saveEnrolment } from '../store/logins.js';
import { checkNewName } from './roster.js';

export type LinkParts = Uses<'store' | 'vault' | 'record' | 'config' | 'page' | 'running' | 'now'>;

const LINK_MS = 10 * 60_000;

export const newSecret = (): string => randomBytes(32).toString('base64url');

/** The secret is the link's fragment, which a browser never sends, so no proxy logs it. */
export function makeLink(parts: LinkParts, name: string, type: Enrolment['type']): Enrolment & { url: string } {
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
