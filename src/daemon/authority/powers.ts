// Which powers one key may not have together. Each pair is refused whichever of the two came first.
import { Failure } from '../../core/failure.js';
import { clientLabel } from '../../core/text/visible.js';
import type { Uses } from '../parts.js';
import { agentTwinOf } from '../store/agent-keys.js';
import { findApprover } from '../store/approvers.js';
import { getClient, listClients } from '../store/clients.js';
import { getIdentity } from '../store/identities.js';
import { tokensWithKey } from '../store/tokens.js';
import { getTransport } from '../store/transports.js';

type Power = 'identity' | 'agent' | 'bunker' | 'app' | 'approver';
type Parts = Uses<'store' | 'vault'>;

/** `holder` says how a key has the power now, if it does. `fix` is for someone who has just been refused it. */
const POWERS: Record<Power, { holder(parts: Parts, pubkey: string): string | undefined; role: string; fix: string }> = {
  identity: {
    role: 'an identity',
    fix: 'Use another key for Nostr.',
    holder({ store }, pubkey) {
      const identity = getIdentity(store, pubkey);
      return identity && `this bunker holds that key, as ${identity.name}`;
    },
  },
  agent: {
    role: 'an agent key',
    fix: 'Make a new one with `bunkerd agent-key new`.',
    holder({ store }, pubkey) {
      const name = agentTwinOf(store, pubkey);
      return name && `that is the agent key ${name}`;
    },
  },
  bunker: {
    role: "one of the bunker's own",
    fix: '',
    holder({ store, vault }, pubkey) {
      if (getTransport(store, pubkey)) return "that is one of this bunker's transport keys";
      if (pubkey === vault.auditPubkey) return "that is this bunker's audit key";
      return pubkey === vault.messengerKey().pubkey ? 'that is the key that this bunker writes from' : undefined;
    },
  },
  app: {
    role: "an app's",
    fix: 'The app needs a key of its own.',
    holder({ store }, pubkey) {
      const [token = 0] = tokensWithKey(store, pubkey);
      const app = listClients(store).find((it) => it.pubkey === pubkey) ?? getClient(store, token);
      return app && `it is the key of the app ${clientLabel(app)}`;
    },
  },
  approver: {
    role: 'an approver',
    fix: 'Use a key that only your messenger has.',
    holder({ store }, pubkey) {
      const approver = findApprover(store, 'nostr', pubkey);
      return approver && `that is the key of the approver ${approver.name}`;
    },
  },
};

const OWN_YES = 'so an app could write its own yes';

const CLASHES: [Power, Power, why: string][] = [
  ['approver', 'identity', OWN_YES],
  ['approver', 'bunker', OWN_YES],
  ['approver', 'app', OWN_YES],
  ['approver', 'agent', 'and a key has one purpose'],
  ['identity', 'agent', 'and a key has one purpose'],
];

/** Why this Nostr public key may not have the power, if it may not. */
export function whyNotGiven(parts: Parts, power: Power, pubkey: string): string | undefined {
  for (const [one, other, why] of CLASHES) {
    const holder = (power === one || power === other) && POWERS[power === one ? other : one].holder(parts, pubkey);
    if (holder) return `${holder}, ${why}`;
  }
  return undefined;
}

/** Call it with nothing awaited between it and the commit that gives the power. */
export function checkPower(parts: Parts, power: Power, pubkey: string): void {
  const obstacle = whyNotGiven(parts, power, pubkey);
  if (obstacle) throw new Failure(`That key cannot be ${POWERS[power].role}: ${obstacle}. ${POWERS[power].fix}`);
}
