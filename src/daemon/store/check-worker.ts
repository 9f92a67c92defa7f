// Runs in a thread of its own: the check reads every page, and would stall every client.

import { parentPort, workerData } from 'node:worker_threads';
import Database from 'better-sqlite3';
import { codeOf } from '../../core/failure.js';
import { isSound } from './migrate.js';

function isSoundFile(path: string): boolean {
  const db = new Database(path, { fileMustExist: true });
  try {
    return isSound(db);
  } catch (error) {
    if (/^SQLITE_(CORRUPT|NOTADB)/.test(codeOf(error) ?? '')) return false;
    throw error;
  } finally {
    db.close();
  }
}

parentPort?.postMessage(isSoundFile(String(workerData)));
