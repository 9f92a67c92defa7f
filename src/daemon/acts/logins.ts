// How a browser signs in and out.
import * as z from 'zod';
import { loginsOf } from '../authority/logins.js';
import { asserted, created } from '../authority/webauthn.js';
import { query } from './row.js';

const link = z.object({ token: z.string() });

export const loginActs = {
  'page.whoami': query('anyone', z.object({}), ({ caller }) =>
    caller.type === 'login' ? { name: caller.approver.name, type: caller.approver.type } : null,
  ),

  'page.enrolmentOptions': query('anyone', link, ({ bunker }, { token }) => loginsOf(bunker).enrolmentOptions(token)),

  'page.enrol': query('anyone', link.extend({ response: created }), ({ bunker }, { token, response }) =>
    loginsOf(bunker).enrol(token, response),
  ),

  'page.loginOptions': query('anyone', z.object({}), ({ bunker }) => loginsOf(bunker).loginOptions()),

  'page.login': query('anyone', z.object({ response: asserted }), ({ bunker }, { response }) =>
    loginsOf(bunker).login(response),
  ),

  'page.nonce': query('anyone', link.partial(), ({ bunker }, { token }) => loginsOf(bunker).nonce(token)),

  'page.loginAs': query(
    'anyone',
    link.partial().extend({ idToken: z.string().max(16_384) }),
    ({ bunker }, { idToken, token }) => loginsOf(bunker).loginAs(idToken, token),
  ),

  'page.logout': query('anyone', z.object({}), ({ bunker, caller }) => {
    if (caller.type === 'login') loginsOf(bunker).logout(caller.login);
    return {};
  }),
};
