// Where the system service's encrypted passphrase is, and the units that hand it over.
import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { SYSTEM_UNIT } from '../../home/paths.js';

export const CREDENTIAL = '/etc/credstore.encrypted/bunkerd.passphrase';
export const CREDENTIAL_DROP_IN = `${SYSTEM_UNIT}.d/passphrase.conf`;
export const CREDENTIAL_SOCKET = 'bunkerd-passphrase.socket';
export const CREDENTIAL_UNITS = [CREDENTIAL_SOCKET, 'bunkerd-passphrase@.service'].map((name) =>
  join(dirname(SYSTEM_UNIT), name),
);

/**
 * How the installed drop-in gets our credential, if it does. `direct` is what earlier releases wrote: it works, but
 * the service does not start once the credential cannot be decrypted.
 */
export function credentialLoading(): 'socket' | 'direct' | undefined {
  const lines = existsSync(CREDENTIAL_DROP_IN) ? readFileSync(CREDENTIAL_DROP_IN, 'utf8').split('\n') : [];
  if (lines.includes(`LoadCredentialEncrypted=passphrase:${CREDENTIAL}`)) return 'direct';
  return lines.includes(`Wants=${CREDENTIAL_SOCKET}`) ? 'socket' : undefined;
}
