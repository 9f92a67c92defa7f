// Every review and rule shows keys, so this does without the weight of nostr-tools' whole NIP-19.
import { bech32 } from '@scure/base';
import { fromHex } from './event.js';

export const toNpub = (pubkey: string): string => bech32.encodeFromBytes('npub', fromHex(pubkey));
