import type { Outgoing } from '../../http/outgoing.js';
import type { Plan } from '../../http/plan.js';
import type { RequestHead } from '../../request/request.js';

export const HTTP_SPEC = 'bunkerd/http-request/v0';

export interface HttpRequest extends RequestHead, Outgoing {
  spec: typeof HTTP_SPEC;
  /** The agent key that the app named, in lower case. Without one, the identity signs, by NIP-98. */
  agentKey?: string;
  /** How that key will sign. There is none if the app was not given the key, and then policy denies the request. */
  plan?: Plan;
  /** Random and never recorded, so that the digest does not let anyone guess a query, a header or a body. */
  salt: string;
}
