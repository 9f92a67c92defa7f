// Runs in a worker thread, on a connection of its own: reading all of a large database would stall every client.

import { existsSync } from 'node:fs';
import { parentPort, workerData } from 'node:worker_threads';
import { codeOf, messageOf } from '../../../core/failure.js';
import { formatRuleCommand } from '../../../core/policy/file.js';
import { isExpired, isUsedUp, nameKinds } from '../../../core/policy/rule.js';
import { expiryText } from '../../../core/review/apps.js';
import { clientLabel } from '../../../core/text/visible.js';
import { count } from '../../../core/text/words.js';
import type { Paths } from '../../home/paths.js';
import { shortClientRef } from '../../store/client-lookup.js';
import { type Client, hasExpired, listClients } from '../../store/clients.js';
import { checkIntegrity, formatVersion } from '../../store/migrate.js';
import { listRules } from '../../store/rules.js';
import { Store } from '../../store/store.js';
import { readPage } from '../../transcript/pages.js';
import { changesOf } from '../../transcript/receipt-evidence.js';
import { eachPage, verifyTranscript } from '../../transcript/verify.js';
import { Vault } from '../../vault/vault.js';
import { about, type Finding } from './finding.js';

const RESTORE = 'Stop bunkerd, then run `bunkerd restore FILE --force` with your newest backup.';

const WEEK_MS = 7 * 86_400_000;
const GIVE_ACCESS = "Give bunkerd's user access to it and its folder.";
const FIXES: Record<string, string> = {
  newer: 'Upgrade bunkerd.',
  access: GIVE_ACCESS,
  EACCES: GIVE_ACCESS,
  SQLITE_CANTOPEN: GIVE_ACCESS,
};

function failure(check: Finding['check'], subject: string, error: unknown): Finding {
  if (!existsSync(subject)) return about(check, subject).fail('missing', RESTORE);
  return about(check, subject).fail(messageOf(error), FIXES[codeOf(error) ?? ''] ?? RESTORE);
}

async function checkTranscript(store: Store, auditKey: string): Promise<Finding> {
  const pages = eachPage((after) => readPage(store, after));
  const { problem, records } = await verifyTranscript(pages, { auditKey });
  if (!problem) return about('transcript', `${records} records`).ok('the chain and its signatures verify');
  const fix = `Something other than bunkerd changed the database, so do not trust its rules either. ${RESTORE}`;
  return about('transcript', `record ${problem.seq}`).fail(problem.message, fix);
}

/** The daemon drops a stored request that it cannot read, and records that. */
function checkRequests(store: Store, now: number): Finding[] {
  const lost = changesOf(store, 'request.damaged').filter(({ at }) => at > now - WEEK_MS);
  if (lost.length === 0) return [];
  const detail = `${count(lost.length, 'stored request was', 'stored requests were')} damaged in the last week, and got no answer`;
  const fix = '`bunkerd log --changes` names them. Send them again from their apps, and check the disk.';
  return [about('requests', 'waiting').warn(detail, fix)];
}

/** The wide allow rules that cover sensitive kinds only because they are older than that. */
function checkRules(store: Store, client: Client, now: number): Finding[] {
  return listRules(store, client.id).flatMap((rule) => {
    if (!rule.also || isExpired(rule, now) || isUsedUp(rule)) return [];
    // A rule that is made again starts its count again.
    const uses = rule.uses && rule.uses - rule.used;
    const command = formatRuleCommand({ ...rule, uses }, shortClientRef(store, client));
    return about('rules', clientLabel(client)).warn(
      `rule ${rule.id} still allows kinds that have become sensitive: ${nameKinds(rule.also)}`,
      `Make it again to leave them out: \`${command}\`. Then allow by number any that the app needs.`,
    );
  });
}

function checkExpiry(store: Store, client: Client, now: number): Finding[] {
  if (client.expiresAt === null || client.expiresAt > now + WEEK_MS) return [];
  const ref = shortClientRef(store, client);
  const detail = `this token ${hasExpired(client, now) ? 'expired' : 'expires'} ${expiryText({ token: client }, now)}`;
  const fix = `Renew it with \`bunkerd token rotate ${ref} --expires 90d\`, or end it with \`bunkerd token revoke ${ref}\`.`;
  return [about('rules', clientLabel(client)).warn(detail, fix)];
}

async function checkStorage(paths: Paths, now: number): Promise<Finding[]> {
  const findings: Finding[] = [];
  let auditKey: string | undefined;
  let store: Store | undefined;
  try {
    auditKey = new Vault(paths.vault).auditPubkey;
  } catch (error) {
    findings.push(failure('vault', paths.vault, error));
  }
  try {
    store = new Store(paths.database);
    checkIntegrity(store.db);
    findings.push(about('database', store.path).ok(`intact, format ${formatVersion()}`));
    if (auditKey) findings.push(await checkTranscript(store, auditKey));
    findings.push(...checkRequests(store, now));
    for (const client of listClients(store).filter(({ state }) => state !== 'revoked')) {
      findings.push(...checkRules(store, client, now), ...checkExpiry(store, client, now));
    }
  } catch (error) {
    findings.push(failure('database', paths.database, error));
  } finally {
    store?.close();
  }
  return findings;
}

parentPort?.postMessage(await checkStorage(workerData, Date.now()));
