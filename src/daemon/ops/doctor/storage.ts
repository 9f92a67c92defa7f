// Runs in a worker thread, on a connection of its own: reading all of a large database would stall every client.

import { existsSync } from 'node:fs';
import { parentPort, workerData } from 'node:worker_threads';
import { codeOf, messageOf } from '../../../core/failure.js';
import { count } from '../../../core/text/words.js';
import type { Paths } from '../../home/paths.js';
import { checkIntegrity, formatVersion } from '../../store/migrate.js';
import { Store } from '../../store/store.js';
import { readPage } from '../../transcript/pages.js';
import { changesOf } from '../../transcript/receipt-evidence.js';
import { eachPage, verifyTranscript } from '../../transcript/verify.js';
import { Vault } from '../../vault/vault.js';
import type { Finding } from './finding.js';
import { checkRules } from './rules.js';

const RESTORE = 'Stop bunkerd, then run `bunkerd restore FILE --force` with your newest backup.';

const WEEK_MS = 7 * 86_400_000;
const UPGRADE = 'Upgrade bunkerd.';
const GIVE_ACCESS = "Give bunkerd's user access to it and its folder.";
const FIXES: Record<string, string> = {
  newer: UPGRADE,
  access: GIVE_ACCESS,
  EACCES: GIVE_ACCESS,
  SQLITE_CANTOPEN: GIVE_ACCESS,
};

function failure(check: Finding['check'], subject: string, error: unknown): Finding {
  if (!existsSync(subject)) return { check, subject, state: 'fail', detail: 'missing', fix: RESTORE };
  return { check, subject, state: 'fail', detail: messageOf(error), fix: FIXES[codeOf(error) ?? ''] ?? RESTORE };
}

function checkDatabase({ db, path }: Store): Finding {
  checkIntegrity(db);
  return { check: 'database', subject: path, state: 'ok', detail: `intact, format ${formatVersion()}` };
}

async function checkTranscript(store: Store, auditKey: string): Promise<Finding> {
  const pages = eachPage((after) => readPage(store, after));
  const { problem, records } = await verifyTranscript(pages, { auditKey });
  const about = { check: 'transcript', subject: `${records} records` } as const;
  if (!problem) return { ...about, state: 'ok', detail: 'the chain and its signatures verify' };
  const fix = `Something other than bunkerd changed the database, so do not trust its rules either. ${RESTORE}`;
  return { ...about, subject: `record ${problem.seq}`, state: 'fail', detail: problem.message, fix };
}

/** The daemon drops a stored request that it cannot read, and records that. */
function checkRequests(store: Store, now: number): Finding[] {
  const lost = changesOf(store, 'request.damaged').filter(({ at }) => at > now - WEEK_MS);
  if (lost.length === 0) return [];
  const detail = `${count(lost.length, 'stored request was', 'stored requests were')} damaged in the last week, and got no answer`;
  const fix = '`bunkerd log --changes` names them. Send them again from their apps, and check the disk.';
  return [{ check: 'requests', subject: 'waiting', state: 'warn', detail, fix }];
}

async function checkStorage(paths: Paths): Promise<Finding[]> {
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
    findings.push(checkDatabase(store));
    if (auditKey) findings.push(await checkTranscript(store, auditKey));
    findings.push(...checkRequests(store, Date.now()), ...checkRules(store, Date.now()));
  } catch (error) {
    findings.push(failure('database', paths.database, error));
  } finally {
    store?.close();
  }
  return findings;
}

parentPort?.postMessage(await checkStorage(workerData));
