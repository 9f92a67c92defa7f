import { z } from 'zod';
import type { Consent } from '../../daemon/approvers/page/consent.js';
import type { LoginParts, Logins } from '../../daemon/approvers/page/logins.js';
import { actorOf } from '../../daemon/approvers/roster.js';
import type { Parts } from '../../daemon/bunker.js';
import { requireRunning } from '../../daemon/bunker.js';
import { requirePageUrl } from '../../daemon/core/page-url.js';
import { Failure } from '../../failure.js';
import { query } from '../method.js';
import type { ActParts } from './page-acts.js';

// What the page's server asks on behalf of a browser. `login` is the secret in that browser's cookie.

type PageParts = Parts<keyof LoginParts | keyof ActParts>;

const desks = new WeakMap<object, Promise<{ logins: Logins; consent: Consent }>>();

/** Loaded at the first call, so that a daemon with no page never pays for it. */
function deskOf(parts: PageParts) {
  const origin = requirePageUrl(requireRunning(parts));
  const open = async () => {
    const { Logins } = await import('../../daemon/approvers/page/logins.js');
    const { Consent } = await import('../../daemon/approvers/page/consent.js');
    const logins = new Logins(parts, origin);
    return { logins, consent: new Consent(parts, logins) };
  };
  const desk = desks.get(parts) ?? open();
  desks.set(parts, desk);
  return desk;
}

const encoded = z.base64url().max(8192);
const credential = <Response extends z.ZodRawShape>(response: Response) =>
  z.object({
    id: encoded,
    rawId: encoded,
    type: z.literal('public-key'),
    response: z.object({ clientDataJSON: encoded, ...response }),
    clientExtensionResults: z.object({}).default({}),
  });
const created = credential({ attestationObject: encoded, transports: z.array(z.string().max(20)).max(8).optional() });
const asserted = credential({ authenticatorData: encoded, signature: encoded });

const login = z.object({ login: z.string() });
const link = z.object({ token: z.string() });

export const pageMethods = {
  'page.whoami': query(login, async (parts: PageParts, params) => {
    const approver = (await deskOf(parts)).logins.approverOf(params.login);
    return approver ? { name: approver.name, type: approver.type } : null;
  }),

  'page.enrolmentOptions': query(link, async (parts: PageParts, { token }) =>
    (await deskOf(parts)).logins.enrolmentOptions(token),
  ),

  'page.enrol': query(link.extend({ response: created }), async (parts: PageParts, { token, response }) =>
    (await deskOf(parts)).logins.enrol(token, response),
  ),

  'page.loginOptions': query(z.object({}), async (parts: PageParts) => (await deskOf(parts)).logins.loginOptions()),

  'page.login': query(z.object({ response: asserted }), async (parts: PageParts, { response }) =>
    (await deskOf(parts)).logins.login(response),
  ),

  /** The caller has checked the provider's ID token. */
  'page.loginAs': query(
    link.partial().extend({ iss: z.string(), sub: z.string().min(1).max(255) }),
    async (parts: PageParts, { iss, sub, token }) => (await deskOf(parts)).logins.loginAs(iss, sub, token),
  ),

  'page.logout': query(login, async (parts: PageParts, params) => {
    (await deskOf(parts)).logins.logout(params.login);
    return {};
  }),

  /** Does what only narrows access. Anything else waits for `page.confirm`, with the options for the passkey's prompt. */
  'page.act': query(
    login.extend({ method: z.string(), params: z.unknown().default({}) }),
    async (parts: PageParts, { login, method, params }, signal) => {
      const [{ logins, consent }, { PAGE_ACTS }] = await Promise.all([deskOf(parts), import('./page-acts.js')]);
      const approver = logins.require(login);
      const plan = Object.hasOwn(PAGE_ACTS, method) && PAGE_ACTS[method]?.(requireRunning(parts), params, signal);
      if (!plan) throw new Failure('That cannot be done from the page. Use the terminal.', 'usage');
      if (plan.widens) return { passkey: await consent.ask(login, plan.widens, plan.deed) };
      return { result: await plan.deed(actorOf(approver)) };
    },
  ),

  'page.confirm': query(login.extend({ response: asserted }), async (parts: PageParts, { login, response }) => ({
    result: await (await deskOf(parts)).consent.confirm(login, response),
  })),
};
