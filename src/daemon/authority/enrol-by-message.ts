import { nprofileEncode } from 'nostr-tools/nip19';
import { Failure } from '../../core/failure.js';
import { toNpub } from '../../core/nostr/event.js';
import { parsePubkey } from '../../core/nostr/pubkey.js';
import { isPublicKey } from '../../core/nostr/schnorr.js';
import { parseRelayList } from '../../net/url.js';
import type { Uses } from '../parts.js';
import { BUILTIN, type Network } from '../relays/network.js';
import { checkPower } from './powers.js';
import { addApprover, type RosterParts } from './roster.js';

const MAX_RELAYS = 8;

function checkKey(parts: Uses<'store' | 'vault'>, pubkey: string): void {
  if (parts.vault.containsSecret(pubkey)) {
    throw new Failure('That is a secret key. Give the public key (npub1…) of your messenger instead.', 'usage');
  }
  if (!isPublicKey(pubkey)) throw new Failure('That is not a valid public key. Check it for typos.', 'usage');
  checkPower(parts, 'approver', pubkey);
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
