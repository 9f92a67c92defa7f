// Signing with agent keys. A secret is opened for one signature and wiped, so a lock leaves none behind.

import { Failure, OPENING } from '../../core/failure.js';
import type { AgentKey } from '../../core/http/agent-key.js';
import type { Uses } from '../parts.js';
import { getAgentKey, type Role, type StoredAgentKey } from '../store/agent-keys.js';

/** What the vault knows its secret by. */
export const vaultLabel = (key: AgentKey): string => `agent-key ${key.public}`;

/** Throws a `Failure` if this very key no longer has that role. */
export function pinnedAgentKey({ store }: Uses<'store'>, key: AgentKey, role?: Role): StoredAgentKey {
  const stored = getAgentKey(store, key.name, role);
  if (stored?.key.public === key.public) return stored;
  throw new Failure(
    `${OPENING.cannotSign}: the agent key ${key.name} was ${stored ? 'rotated meanwhile: send the request again' : 'removed'}`,
  );
}

export async function agentSigner(parts: Uses<'store' | 'vault'>) {
  const { signAs } = await import('../../core/http/curves.js');
  return (key: AgentKey, base: Buffer, role?: Role): Uint8Array => {
    const secret = parts.vault.open('identity', vaultLabel(key), pinnedAgentKey(parts, key, role).sealed);
    try {
      return signAs(key, secret, base);
    } finally {
      secret.fill(0);
    }
  };
}
