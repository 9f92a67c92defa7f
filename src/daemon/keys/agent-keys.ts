// The owner's changes to agent keys. Loaded on demand.

import { Failure } from '../../core/failure.js';
import { type AgentKey, type AgentTerms, keyidOf } from '../../core/http/agent-key.js';
import { publicOf } from '../../core/http/curves.js';
import { signDirectory } from '../../core/http/directory.js';
import { toHex } from '../../core/nostr/event.js';
import { generateKeyPair, isSecretKey, keyPair } from '../../core/nostr/schnorr.js';
import { describeRule } from '../../core/policy/rule.js';
import { parseExpiry } from '../../core/text/time.js';
import { checkPower } from '../authority/powers.js';
import type { Uses } from '../parts.js';
import {
  agentTwinOf,
  deleteAgentKey,
  getAgentKey,
  insertAgentKey,
  listAgentKeys,
  type Role,
  rulesNaming,
  setAgentKeyRole,
  vaultLabel,
  wasIdentity,
} from '../store/agent-keys.js';
import { getClient } from '../store/clients.js';
import { getIdentity, whosePublicKey } from '../store/identities.js';
import { deleteRule, listRules } from '../store/rules.js';
import type { KeyParts } from './identities.js';
import { agentSigner } from './signers.js';

const about = (key: AgentKey): string => `${key.name} (${key.profile}), keyid ${keyidOf(key)}`;

const nostrTwin = (secret: Uint8Array): string | null => (isSecretKey(secret) ? keyPair(secret).pubkey : null);

/** One key, one purpose. Public keys are compared, so this knows an identity whose secret is on a device. */
function checkUnused({ store, vault }: Uses<'store' | 'vault'>, secret: Uint8Array): void {
  const [hex, twin] = [toHex(secret), nostrTwin(secret) ?? 'none'];
  const agent = agentTwinOf(store, twin);
  if (agent) throw new Failure(`That key is already here, as the agent key ${agent}.`);
  if (wasIdentity(store, twin) || whosePublicKey(store, twin) || vault.containsSecret(hex)) {
    throw new Failure(
      'That secret is, or was, one of your other keys, and a key has one purpose. Make a new one with `bunkerd agent-key new`.',
    );
  }
  checkPower({ store, vault }, 'agent', twin);
  if (
    hex === vault.auditPubkey ||
    whosePublicKey(store, hex) ||
    listAgentKeys(store).some((it) => it.key.public === hex)
  ) {
    throw new Failure('That is a public key, so anyone could sign with it. Import the secret key.');
  }
}

/** Wipes `secret`. Call it inside a commit. */
function insert(
  parts: KeyParts,
  name: string,
  terms: AgentTerms,
  role: Role,
  secret = generateKeyPair().secret,
): AgentKey {
  try {
    const key = { ...terms, name, public: publicOf(terms.profile, secret) };
    const sealed = parts.vault.seal('identity', vaultLabel(key), secret);
    insertAgentKey(parts.store, { key, role, sealed, createdAt: parts.now() }, nostrTwin(secret));
    return key;
  } finally {
    secret.fill(0);
  }
}

/** With no `secret`, it makes one. */
export function addAgentKey(parts: KeyParts, name: string, terms: AgentTerms, secret?: Uint8Array): void {
  const { store, record, changes } = parts;
  if (secret) checkUnused(parts, secret);
  store.commit(() => record('agent-key.add', { detail: about(insert(parts, name, terms, 'current', secret)) }));
  changes.emit('keys');
}

/** Destroys these keys, in one commit with `change`. */
function destroy(parts: KeyParts, keys: AgentKey[], change: () => void = () => {}): void {
  const { store, vault, record, changes } = parts;
  store.commit(() => {
    for (const key of keys) {
      deleteAgentKey(store, key);
      record('agent-key.remove', { detail: about(key) });
    }
    change();
  });
  for (const key of keys) vault.forgetSecret(vaultLabel(key));
  if (keys.length > 0) store.scrub();
  changes.emit('keys', 'rules');
}

/** `prepare` makes the next key, `switch` has it sign, and `finish` destroys the previous one. */
export function rotateAgentKey(parts: KeyParts, current: AgentKey, step: 'prepare' | 'switch' | 'finish'): void {
  const { store, record } = parts;
  const { name } = current;
  const [next, previous] = [getAgentKey(store, name, 'next')?.key, getAgentKey(store, name, 'previous')?.key];
  if (step === 'finish') {
    if (!previous)
      throw new Failure(`${name} has no previous key. \`bunkerd agent-key rotate ${name}\` starts a rotation.`);
    destroy(parts, [previous]);
  } else if (step === 'prepare') {
    if (next)
      throw new Failure(`${name} already has its next key. \`bunkerd agent-key rotate ${name}\` switches to it.`);
    store.commit(() => record('agent-key.prepare', { detail: about(insert(parts, name, current, 'next')) }));
  } else {
    destroy(parts, previous ? [previous] : [], () => {
      setAgentKeyRole(store, current, 'previous');
      if (next) setAgentKeyRole(store, next, 'current');
      const detail = `${about(next ?? insert(parts, name, current, 'current'))}, was ${keyidOf(current)}`;
      record('agent-key.rotate', { detail });
    });
  }
}

/** The rules that name it go too, so that a later key of the same name is given to nobody. */
export function removeAgentKey(parts: KeyParts, { name }: AgentKey): void {
  const { store, record, now } = parts;
  const keys = listAgentKeys(store).flatMap(({ key }) => (key.name === name ? key : []));
  const naming = rulesNaming(store, name);
  destroy(parts, keys, () => {
    for (const { id, client: clientId } of naming) {
      const client = getClient(store, clientId);
      const rule = listRules(store, clientId).find((it) => it.id === id);
      const identity = client && getIdentity(store, client.identity);
      deleteRule(store, id);
      record('rule.remove', {
        client,
        identity,
        detail: `rule ${id}: ${rule && describeRule(rule, now())}`,
      });
    }
  });
}

/** A host has one directory, so it holds every key whose agent is there, in every role. */
export async function directoryOf(parts: KeyParts, key: AgentKey, expires: string) {
  if (key.profile !== 'web-bot-auth') {
    throw new Failure(`Only Web Bot Auth has a key directory, and ${key.name} is for ${key.profile}.`, 'usage');
  }
  const { store, record } = parts;
  const now = parts.now();
  const expiresAt = parseExpiry(expires, now);
  if (expiresAt === undefined || expiresAt <= now) {
    throw new Failure("A directory's signatures must expire, and in the future. Give a time such as 90d.", 'usage');
  }
  const sign = await agentSigner(parts);
  const { host } = new URL(key.agent);
  const there = listAgentKeys(store).filter(
    ({ key: it }) => it.profile === 'web-bot-auth' && new URL(it.agent).host === host,
  );
  const roles = new Map(there.map((it) => [it.key, it.role]));
  const keys = [...roles.keys()];
  const directory = signDirectory(key.agent, keys, { now, expiresAt }, (it, base) => sign(it, base, roles.get(it)));
  const keyids = keys.map(keyidOf);
  const detail = `for ${host}, until ${new Date(expiresAt).toISOString()}: ${keyids.join(', ')}`;
  store.commit(() => record('agent-key.directory', { detail }));
  return { ...directory, keyids, expiresAt };
}
