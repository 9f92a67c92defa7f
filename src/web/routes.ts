import * as z from 'zod';
import { messageOf, parseParams } from '../core/failure.js';
import type { Result } from '../daemon/acts/table.js';
import type { Control } from '../daemon/control/client.js';
import { type Exchange, Refusal } from './exchange.js';
import type { Oidc } from './oidc.js';
import { VIEWS } from './views.js';

export interface Visit {
  exchange: Exchange;
  /** Its calls carry the login. */
  control: Control;
  oidc: (Pick<Oidc, 'begin' | 'finish'> & { host: string }) | undefined;
  /** Logs a line, unless strangers have caused too many. */
  warn(line: string): void;
  /** The secret in the cookie, which need not be valid. */
  login: string;
  approver: Result<'page.whoami'>;
}

/** The daemon parses what these pass on. */
type Route = (visit: Visit, body: never) => Promise<unknown>;

const FLOW_MS = 10 * 60_000;

/** Only a place on the page itself. */
const nextSchema = z
  .string()
  .regex(/^\/(request\/\w{1,64})?(#[\w/-]{0,200})?$/)
  .catch('/');

function admit({ exchange }: Visit, { secret, lifetimeMs }: Result<'page.login'>): object {
  exchange.setCookie('login', secret, lifetimeMs);
  return {};
}

const enrolSchema = z.object({
  token: z.string(),
  response: z.object({
    response: z.object({
      clientDataJSON: z.string(),
      attestationObject: z.base64url().max(8192),
      transports: z.array(z.string()).optional(),
    }),
  }),
});

/** What the daemon checks of a new passkey. It is empty, and so refused, if the attestation is bad or certified. */
async function authenticatorDataIn(attestationObject: string): Promise<string> {
  const { decodeAttestationObject } = await import('@simplewebauthn/server/helpers');
  try {
    const attestation = decodeAttestationObject(new Uint8Array(Buffer.from(attestationObject, 'base64url')));
    const [format, data] = [attestation.get('fmt'), attestation.get('authData')];
    const isBare = format === 'none' || (format === 'packed' && !attestation.get('attStmt').get('x5c'));
    return isBare && data instanceof Uint8Array ? Buffer.from(data).toString('base64url') : '';
  } catch {
    return '';
  }
}

/** For anyone. None of them says anything of the bunker without a link's secret or a passkey. */
const OPEN: Record<string, Route> = {
  session: async ({ approver, oidc }) => ({ approver, oidc: oidc?.host ?? null }),
  'enrol/options': ({ control }, body) => control.call('page.enrolmentOptions', body),
  async enrol(visit, body) {
    const { token, response: credential } = parseParams(enrolSchema, body, 'enrol');
    // It throws for a bad link, so that a stranger never reaches the parser.
    await visit.control.call('page.enrolmentOptions', { token });
    const { attestationObject, ...rest } = credential.response;
    const response = { ...rest, authenticatorData: await authenticatorDataIn(attestationObject) };
    return admit(visit, await visit.control.call('page.enrol', { token, response: { response } }));
  },
  'login/options': ({ control }) => control.call('page.loginOptions', {}),
  login: async (visit, body) => admit(visit, await visit.control.call('page.login', body)),
  async logout({ exchange, control, approver }) {
    if (approver) await control.call('page.logout', {});
    exchange.setCookie('login', '', 0);
    return {};
  },
  async oidc({ exchange, control, oidc }, body) {
    if (!oidc) throw new Refusal(404, 'This page has no other login than a passkey.');
    const asked = parseParams(z.object({ next: nextSchema, token: z.string().max(100).optional() }), body, 'oidc');
    const nonce = await control.call('page.nonce', { token: asked.token });
    const { url, flow } = await oidc.begin(asked.next, asked.token, nonce);
    exchange.setCookie('oidc', flow, FLOW_MS);
    return { url };
  },
};

const PRIVATE: Record<string, Route> = {
  act: ({ control }, body) => control.call('page.act', body),
  'act/confirm': ({ control }, body) => control.call('page.confirm', body),
  ...Object.fromEntries(
    Object.entries(VIEWS).map(([name, view]): [string, Route] => [
      `view/${name}`,
      ({ control }, body) => view.run(control, parseParams(view.params, body, name) as never),
    ]),
  ),
};

export const notSignedIn = (): Refusal => new Refusal(401, 'Sign in first.');

/** What answers a POST to `/api/NAME`. */
export function routeFor({ approver }: Visit, name: string): Route {
  const route = [OPEN, ...(approver ? [PRIVATE] : [])].find((routes) => Object.hasOwn(routes, name))?.[name];
  if (route) return route;
  throw approver ? new Refusal(404, 'There is no such call. If bunkerd was upgraded, reload the page.') : notSignedIn();
}

/** Where the provider sends the browser back. Resolves to where it goes next. */
export async function finishOidc(visit: Visit): Promise<string> {
  const { exchange, control, oidc, warn } = visit;
  const flow = exchange.cookie('oidc');
  if (!oidc || !flow) return '/#login-failed';
  exchange.setCookie('oidc', '', 0);
  try {
    const { next, ...account } = await oidc.finish(flow, exchange.query);
    const login = await control.call('page.loginAs', account);
    if (!login) return '/#login-unknown';
    admit(visit, login);
    return next;
  } catch (error) {
    warn(`a login through ${oidc.host} failed: ${messageOf(error)}`);
    return '/#login-failed';
  }
}
