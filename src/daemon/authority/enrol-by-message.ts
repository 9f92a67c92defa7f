import { nprofileEncode } from 'nostr-tools/nip19';
import { Failure } from '../../core/failure.js';
import { toNpub } from '../../core/nostr/event.js';
import { parsePubkey } from '../../core/nostr/pubkey.js';
import { isPublicKey } from '../../core/nostr/schnorr.js';
import { clientLabel } from '../../core/text/visible.js';
import { parseRelayList } from '../../net/url.js';
import type { Uses } from '../parts.js';
import { BUILTIN, type Network } from '../relays/network.js';
import { listClients } from '../store/clients.js';
import { getIdentity } from '../store/identities.js';
import { getTransport } from '../store/keys/transports.js';
import { addApprover, type RosterParts } from './roster.js';

const MAX_RELAYS = 8;
const OTHER_KEY = 'Use a key that only your messenger has.';

/** Why the bunker could itself write as this key, if it could. `addIdentity` keeps it so. */
export function whyNotApprover({ store, vault }: Uses<'store' | 'vault'>, pubkey: string): string | undefined {
  const identity = getIdentity(store, pubkey);
  if (identity) return `this bunker holds that key, as ${identity.name}, so an app could write its own yes`;
  if (getTransport(store, pubkey)) return "that is one of this bunker's transport keys";
  if (pubkey === vault.auditPubkey) return "that is this bunker's audit key";
  return pubkey === vault.messengerKey().pubkey ? 'that is the key that this bunker writes from' : undefined;
}

function checkKey(parts: Uses<'store' | 'vault'>, pubkey: string): void {
  if (parts.vault.containsSecret(pubkey)) {
    throw new Failure('That is a secret key. Give the public key (npub1…) of your messenger instead.', 'usage');
  }
  if (!isPublicKey(pubkey)) throw new Failure('That is not a valid public key. Check it for typos.', 'usage');
  const app = listClients(parts.store).find((it) => it.pubkey === pubkey);
  const obstacle =
    whyNotApprover(parts, pubkey) ??
    (app && `it is the key of the app ${clientLabel(app)}, which could write its own yes`);
  if (obstacle) throw new Failure(`That key cannot be an approver: ${obstacle}. ${OTHER_KEY}`);
}

/** Returns the key that will write to them, and the relays in one spelling. */
export function enrolByMessage(
  parts: RosterParts & { network?: Network },
  given: { name: string; pubkey: string; relays: string[] },
) {
  const subject = parsePubkey(given.pubkey);
  const relays = parseRelayList(given.relays);
  if (relays.length === 0 || relays.length > MAX_RELAYS) {
    throw new Failure(
      `Give 1 to ${MAX_RELAYS} relays with --relay: those where your messenger gets its messages.`,
      'usage',
    );
  }
  if (relays.some((url) => parts.network?.nameOf(url) === BUILTIN)) {
    throw new Failure('The built-in relay carries no private messages. Give the relays of your messenger.', 'usage');
  }
  const { pubkey } = parts.vault.messengerKey();
  checkKey(parts, subject);
  const { name } = addApprover(parts, { name: given.name, type: 'nostr', subject, details: { relays } });
  return {
    name,
    pubkey,
    npub: toNpub(pubkey),
    nprofile: nprofileEncode({ pubkey, relays: relays.slice(0, 3).filter((url) => url.length < 256) }),
    relays,
  };
}
