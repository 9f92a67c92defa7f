import * as z from 'zod';
import { Failure } from '../../core/failure.js';
import { Consent } from '../authority/consent.js';
import { type LoginParts, Logins } from '../authority/logins.js';
import { actorOf } from '../authority/roster.js';
import { type Parts, requireRunning } from '../bunker.js';
import { requirePageUrl } from '../parts.js';
import { type ActParts, PAGE_ACTS } from './page-acts.js';
import { query } from './row.js';

// What the page's server asks on behalf of a browser. `login` is the secret in that browser's cookie.

type PageParts = Parts<keyof LoginParts | keyof ActParts>;

const desks = new WeakMap<object, { logins: Logins; consent: Consent }>();

/** One for each daemon, made at the first call. */
function deskOf(parts: PageParts) {
  const origin = requirePageUrl(requireRunning(parts));
  let desk = desks.get(parts);
  if (!desk) {
    const logins = new Logins(parts, origin);
    desk = { logins, consent: new Consent(parts, logins) };
    desks.set(parts, desk);
  }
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
  'page.whoami': query(login, (parts: PageParts, params) => {
    const approver = deskOf(parts).logins.approverOf(params.login);
    return approver ? { name: approver.name, type: approver.type } : null;
  }),

  'page.enrolmentOptions': query(link, (parts: PageParts, { token }) => deskOf(parts).logins.enrolmentOptions(token)),

  'page.enrol': query(link.extend({ response: created }), (parts: PageParts, { token, response }) =>
    deskOf(parts).logins.enrol(token, response),
  ),

  'page.loginOptions': query(z.object({}), (parts: PageParts) => deskOf(parts).logins.loginOptions()),

  'page.login': query(z.object({ response: asserted }), (parts: PageParts, { response }) =>
    deskOf(parts).logins.login(response),
  ),

  /** The caller has checked the provider's ID token. */
  'page.loginAs': query(
    link.partial().extend({ iss: z.string(), sub: z.string().min(1).max(255) }),
    (parts: PageParts, { iss, sub, token }) => deskOf(parts).logins.loginAs(iss, sub, token),
  ),

  'page.logout': query(login, (parts: PageParts, params) => {
    deskOf(parts).logins.logout(params.login);
    return {};
  }),

  /** Does what only narrows access. Anything else waits for `page.confirm`, with the options for the passkey's prompt. */
  'page.act': query(
    login.extend({ method: z.string(), params: z.unknown().default({}) }),
    async (parts: PageParts, { login, method, params }, signal) => {
      const { logins, consent } = deskOf(parts);
      const approver = logins.require(login);
      const plan = Object.hasOwn(PAGE_ACTS, method) && PAGE_ACTS[method]?.(requireRunning(parts), params, signal);
      if (!plan) throw new Failure('That cannot be done from the page. Use the terminal.', 'usage');
      if (plan.widens) return { passkey: await consent.ask(login, plan.widens, plan.deed) };
      return { result: await plan.deed(actorOf(approver)) };
    },
  ),

  'page.confirm': query(login.extend({ response: asserted }), async (parts: PageParts, { login, response }) => ({
    result: await deskOf(parts).consent.confirm(login, response),
  })),
};
