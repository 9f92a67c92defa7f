// Runs in a worker thread, on a connection of its own: reading all of a large database would stall every client.
import { existsSync } from 'node:fs';
import { parentPort, workerData } from 'node:worker_threads';
import { messageOf } from '../../failure.js';
import type { Paths } from '../../home/paths.js';
import { formatVersion } from '../../store/migrate.js';
import { Store } from '../../store/store.js';
import { readPage } from '../../transcript/pages.js';
import { eachPage, verifyTranscript } from '../../transcript/verify.js';
import { Vault } from '../../vault/vault.js';
import type { Finding } from './finding.js';

const RESTORE = 'Stop bunkerd, then run `bunkerd restore FILE --force` with your newest backup.';

function failure(check: Finding['check'], subject: string, error: unknown): Finding {
  const detail = existsSync(subject) ? messageOf(error) : 'missing';
  const access = /EACCES|read-only|unable to open/.test(detail) && "Give bunkerd's user access to it and its folder.";
  const fix = /newer bunkerd/.test(detail) ? 'Upgrade bunkerd.' : access || RESTORE;
  return { check, subject, state: 'fail', detail, fix };
}

function checkDatabase({ db, path }: Store): Finding {
  const verdict = db.pragma('integrity_check(1)', { simple: true });
  if (verdict !== 'ok') throw new Error(`damaged: ${verdict}`);
  const [orphan] = db.pragma('foreign_key_check') as { table: string; parent: string }[];
  if (orphan) throw new Error(`a row of ${orphan.table} refers to a missing row of ${orphan.parent}`);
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
  } catch (error) {
    findings.push(failure('database', paths.database, error));
  } finally {
    store?.close();
  }
  return findings;
}

parentPort?.postMessage(await checkStorage(workerData));
