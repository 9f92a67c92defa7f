import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { generateKeyPair, signHash } from '../../src/core/nostr/schnorr.ts';
import { methodOf } from '../../src/core/sorts/table.ts';
import { approvalDigest } from '../../src/core/v0/request.ts';
import { insertIdentity } from '../../src/daemon/store/identities.ts';
import { Store } from '../../src/daemon/store/store.ts';
import { readPage } from '../../src/daemon/transcript/pages.ts';
import { Transcript } from '../../src/daemon/transcript/transcript.ts';
import { eachPage, verifyTranscript } from '../../src/daemon/transcript/verify.ts';
import { APP, ME, NOW, sign } from '../policy/fixtures.js';

/** An empty database in a file of its own, removed after the test. */
export function newStore() {
  const folder = mkdtempSync(join(tmpdir(), 'bunkerd-'));
  writeFileSync(join(folder, 'bunkerd.db'), '');
  const store = new Store(join(folder, 'bunkerd.db'));
  onTestFinished(() => {
    store.close();
    rmSync(folder, { recursive: true });
  });
  return store;
}

/** The same, with the identity `main`, whose public key is `ME`. */
export function storeWithIdentity(fields = {}) {
  const store = newStore();
  insertIdentity(store, {
    name: 'main',
    pubkey: ME,
    route: 'local',
    madeHere: false,
    settings: {},
    limits: {},
    sealed: null,
    createdAt: 0,
    ...fields,
  });
  return store;
}

export const outcomeOf = (request, fields = {}) => ({
  id: request.id,
  client: { pubkey: APP, name: 'app' },
  identity: { pubkey: ME, name: 'main' },
  route: 'local',
  method: methodOf(request),
  decision: 'allow',
  by: 'rule',
  reason: 'rule 1 allows this request',
  digest: approvalDigest(request),
  request,
  ...fields,
});

/** A new transcript. `start` stands for a new process: the last one is dropped as by a crash. */
export function newLog() {
  const store = newStore();
  const key = generateKeyPair();
  const log = {
    store,
    clock: NOW,
    auditKey: key.pubkey,
    start({ sealed = false } = {}) {
      log.stop?.();
      let canSign = !sealed;
      log.stop = () => {
        canSign = false;
      };
      const audit = {
        auditPubkey: key.pubkey,
        signAudit: (hash) => (canSign ? signHash(hash, key.secret) : undefined),
      };
      log.transcript = new Transcript({ store, audit, now: () => log.clock, onAppend() {} });
      log.transcript.checkpoint();
    },
    notes(count, fields) {
      store.commit(() => {
        for (let n = 0; n < count; n++) log.transcript.request(outcomeOf(sign(1, { content: `note ${n}` }), fields));
      });
    },
    pages: () => eachPage((after) => readPage(store, after)),
    verify: (options) => verifyTranscript(log.pages(), { auditKey: key.pubkey, ...options }),
  };
  log.start();
  onTestFinished(() => log.stop());
  return log;
}
