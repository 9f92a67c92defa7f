// Stands in for vault/ncryptsec.js, whose scrypt would answer at a real time. The format is the same.
import * as nip49 from 'nostr-tools/nip49';

const CHEAP_LOG_N = 2;

export const encryptKey = async (secret, passphrase) => nip49.encrypt(secret, passphrase, CHEAP_LOG_N);

export const decryptKey = async (ncryptsec, passphrase) => nip49.decrypt(ncryptsec, passphrase);
