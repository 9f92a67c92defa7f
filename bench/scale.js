// A home with 1,000 paired clients and 1,000,000 records, beside an empty one.
import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import Database from 'better-sqlite3';
import { pino } from 'pino';
import { newRequestId, signingRequest } from '../dist/core/v0/request.js';
import { closeBunker, openBunker } from '../dist/daemon/bunker.js';
import { unlock } from '../dist/daemon/keys/locking.js';
import { listClients } from '../dist/daemon/store/clients.js';
import { resolveIdentity } from '../dist/daemon/store/identities.js';
import { blockOf } from '../dist/daemon/transcript/word-index.js';
import { Terminal } from '../scripts/terminal.js';
import { percentile } from './app.js';
import { commandRow, Home, memoryOf, PASSPHRASE, PROGRAM, processorTimeOf, timed, until } from './processes.js';
import { heading, row, target } from './report.js';

const CLIENTS = 1000;
const RECORDS = 1_000_000;
const BATCH = 10_000;

/** Pairs the clients over the relay. The records go through the daemon's own writer, but not through a relay. @param {string} url */
async function fullHome(url) {
  const home = await Home.create();
  const daemon = await home.start([url]);
  for (let count = 0; count < CLIENTS; count++) (await daemon.newApp()).close();
  await daemon.stop();

  const bunker = openBunker(home.paths, pino({ enabled: false }));
  await unlock(bunker, PASSPHRASE);
  const identity = resolveIdentity(bunker.store, 'main');
  const clients = listClients(bunker.store);
  /** @param {import('../dist/daemon/store/clients.js').Client} client @param {number} kind */
  const record = (client, kind, text = 'A note') => {
    const id = newRequestId(Date.now());
    const [digest, eventId] = [randomBytes(32).toString('hex'), randomBytes(32).toString('hex')];
    const template = { kind, created_at: Math.floor(Date.now() / 1000), content: `${text}: ${id}`, tags: [] };
    const context = { client: client.name, client_pubkey: client.pubkey, route: 'local' };
    const request = signingRequest(id, identity.pubkey, template, context);
    const ruling = /** @type {const} */ ({ decision: 'allow', by: 'rule', reason: 'rule 1: allow notes' });
    bunker.transcript.request({
      ...ruling,
      id,
      client,
      identity,
      route: 'local',
      method: 'sign_event',
      digest,
      eventId,
      request,
    });
  };
  // The words that are searched for have letters that ids lack (I, L, O, U), so no note holds them by chance.
  if (clients[0]) record(clients[0], 1, 'Made a soufflé');
  for (let written = 0; written < RECORDS; written += BATCH) {
    bunker.store.commit(() => {
      for (let round = 0; round < BATCH / CLIENTS; round++)
        for (const client of clients) record(client, round % 3 ? 7 : 1);
    });
    bunker.transcript.checkpoint();
  }
  await closeBunker(bunker);
  return { home, someClient: clients[0]?.pubkey ?? '' };
}

/** From a key to the first screen of that view's data, in the real TUI. @param {Home} home */
async function tuiTimes(home) {
  const terminal = new Terminal(process.execPath, [PROGRAM, 'tui'], { env: home.env, columns: 120, rows: 40 });
  await terminal.see('Inbox', 'quit');
  const times = { transcript: /** @type {number[]} */ ([]), apps: /** @type {number[]} */ ([]) };
  for (let count = 0; count < 9; count++) {
    times.transcript.push(await timed(() => terminal.press('4', '● live', 'allowed')));
    times.apps.push(await timed(() => terminal.press('2', 'revoke', 'active')));
  }
  terminal.program.kill();
  await terminal.exited;
  return { transcript: percentile(times.transcript, 0.5), apps: percentile(times.apps, 0.5) };
}

/** @param {Home} home */
async function verify(home) {
  const child = spawn(process.execPath, [PROGRAM, 'log', 'verify'], { env: home.env, stdio: 'ignore' });
  let peak = 0;
  const watch = setInterval(() => {
    peak = Math.max(peak, memoryOf(child.pid) || 0);
  }, 100);
  const ms = await timed(async () => {
    const [code] = await once(child, 'exit');
    if (code !== 0) throw new Error('the transcript does not verify');
  });
  clearInterval(watch);
  return { seconds: ms / 1000, peak };
}

/** Wall and processor time in milliseconds. The latter counts the daemon, this process and its commands. @param {number | undefined} daemon @param {() => unknown} work */
async function cost(daemon, work) {
  const used = () => (daemon ? processorTimeOf(daemon) : 0) + processorTimeOf(process.pid);
  const before = used();
  const wall = await timed(work);
  return { wall, processor: used() - before };
}

/** The records were written with no pause in which to index them, so the daemon starts as after an upgrade. @param {Home} home */
async function indexed(home) {
  const db = new Database(home.paths.database, { readonly: true });
  const newest = db.prepare('SELECT max(block) FROM transcript_words').pluck();
  // The block that the last record is in may not be full, and only full ones are indexed.
  while (Number(newest.get()) < blockOf(RECORDS) - 1) await sleep(250);
  db.close();
}

/** @param {Home} home @param {number | undefined} daemon @param {string} word @param {number} matches */
async function search(home, daemon, word, matches) {
  const costs = [];
  for (let count = 0; count < 7; count++) {
    costs.push(
      await cost(daemon, async () => {
        const { stdout } = await home.run('log', '--search', word, '--json');
        if (stdout.split('\n').length - 1 !== matches) throw new Error(`the search for ${word} went wrong`);
      }),
    );
  }
  const wall = percentile(
    costs.map((it) => it.wall),
    0.5,
  );
  const processor = percentile(
    costs.map((it) => it.processor),
    0.5,
  );
  return [`${Math.round(wall)} (${processor} of processor time)`, target('under 1,000', wall < 1000)];
}

/** @param {{url: string}} relay */
export async function scale({ url }) {
  const { home, someClient } = await fullHome(url);
  const full = await home.start([url], { locked: true });
  const unlocking = await timed(async () => {
    await full.control.call('unlock', { passphrase: PASSPHRASE });
    await until(async () => (await full.control.call('status', {})).ready);
  });

  const indexing = await cost(full.pid, () => indexed(home));

  // In turns, so that a change in the machine's speed falls on both.
  const empty = await (await Home.create()).start([url]);
  const sides = [await full.newApp(), await empty.newApp()].map((app) => ({
    app,
    rates: /** @type {number[]} */ ([]),
  }));
  for (let round = 0; round < 6; round++) {
    for (const { app, rates } of sides) rates.push((await app.run(app.notes(1000), 32)).perSecond);
  }
  const [fullRate = 0, emptyRate = 0] = sides.map(({ rates }) => percentile(rates.slice(1), 0.5));
  for (const { app } of sides) app.close();
  await empty.stop();

  heading('1,000 paired clients and 1,000,000 records', ['Measure', 'Result', 'Target']);
  const rates = `${Math.round(fullRate)}, against ${Math.round(emptyRate)} in an empty home`;
  row('`sign_event` a second', rates, target('within 20%', fullRate >= 0.8 * emptyRate));
  row('From `unlock` to ready, ms', unlocking, target('under 2,000', unlocking < 2000));
  const quick = (/** @type {string} */ name, /** @type {number} */ ms) =>
    row(`${name}, ms`, ms, target('under 200', ms < 200));
  await commandRow(home, 'status', 'status');
  await commandRow(home, 'log', 'log');
  await commandRow(home, 'log --client … --kind 1', 'log', '--client', someClient, '--kind', '1');
  const tui = await tuiTimes(home);
  quick('The TUI, from a key to the transcript', tui.transcript);
  quick('The TUI, from a key to the list of apps', tui.apps);
  const { seconds, peak } = await verify(home);
  row('`bunkerd log verify`', `${Math.round(seconds)} s, in ${Math.round(peak)} MiB`, '');
  const [wall, processor] = [indexing.wall, indexing.processor].map((ms) => Math.round(ms / 1000));
  row('Indexing every record for search, once', `${wall} s (${processor} s of processor time)`, '');
  row('`log --search`, a word in no record, ms', ...(await search(home, full.pid, 'marmots', 0)));
  row('`log --search`, a word in the oldest note, ms', ...(await search(home, full.pid, 'souffle', 1)));
  await full.stop();
  row('The same with the daemon stopped, ms', ...(await search(home, undefined, 'souffle', 1)));
}
