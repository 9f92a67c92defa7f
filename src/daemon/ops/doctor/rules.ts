import { formatRuleCommand } from '../../../core/policy/file.js';
import { isExpired, isUsedUp, nameKinds } from '../../../core/policy/rule.js';
import { expiryText } from '../../../core/review/apps.js';
import { clientLabel } from '../../../core/text/visible.js';
import { shortClientRef } from '../../store/client-lookup.js';
import { type Client, hasExpired, listClients } from '../../store/clients.js';
import { listRules } from '../../store/rules.js';
import type { Store } from '../../store/store.js';
import type { Finding } from './finding.js';

function checkClient(store: Store, client: Client, now: number): Finding[] {
  return listRules(store, client.id).flatMap((rule): Finding | [] => {
    if (!rule.also || isExpired(rule, now) || isUsedUp(rule)) return [];
    // A rule that is made again starts its count again.
    const uses = rule.uses && rule.uses - rule.used;
    const command = formatRuleCommand({ ...rule, uses }, shortClientRef(store, client));
    return {
      check: 'rules',
      subject: clientLabel(client),
      state: 'warn',
      detail: `rule ${rule.id} still allows kinds that have become sensitive: ${nameKinds(rule.also)}`,
      fix: `Make it again to leave them out: \`${command}\`. Then allow by number any that the app needs.`,
    };
  });
}

const NOTICE_MS = 7 * 86_400_000;

function checkExpiry(store: Store, client: Client, now: number): Finding | [] {
  if (client.expiresAt === null || client.expiresAt > now + NOTICE_MS) return [];
  const ref = shortClientRef(store, client);
  return {
    check: 'rules',
    subject: clientLabel(client),
    state: 'warn',
    detail: `this token ${hasExpired(client, now) ? 'expired' : 'expires'} ${expiryText({ token: client }, now)}`,
    fix: `Renew it with \`bunkerd token rotate ${ref} --expires 90d\`, or end it with \`bunkerd token revoke ${ref}\`.`,
  };
}

/** The wide allow rules that cover sensitive kinds only because they are older than that, and tokens near their end. */
export function checkRules(store: Store, now: number): Finding[] {
  return listClients(store)
    .filter(({ state }) => state !== 'revoked')
    .flatMap((client) => checkClient(store, client, now).concat(checkExpiry(store, client, now)));
}
