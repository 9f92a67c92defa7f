// bunkerd beside the two other signers, under the same load, once each has warmed up.
import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { generateKeyPair, signHash, verifyHash } from '../dist/core/nostr/schnorr.js';
import { percentile } from './app.js';
import { compare, IN_FLIGHT } from './compare.js';
import { growthOf } from './memory.js';
import { Home, memoryOf, startPeer, timed } from './processes.js';
import { heading, row, target } from './report.js';

/** bunkerd gets through a burst in under a second, so a few rounds can all fall in one slow spell of the machine. */
const ROUNDS = 9;
const BACKLOGS = 3;
const WARM_UP = 500;
const BURST = 500;
const ONE_AT_A_TIME = 200;

/** Milliseconds for what no signer can avoid: one verification and two signatures. */
async function floor() {
  const { secret, pubkey } = generateKeyPair();
  const hash = randomBytes(32).toString('hex');
  const round = () => {
    for (let count = 0; count < 500; count++)
      verifyHash(hash, pubkey, signHash(hash, secret) && signHash(hash, secret));
  };
  round();
  return (await timed(round)) / 500;
}

/** @param {import('./compare.js').Signer} signer */
async function contestant(signer) {
  const app = await signer.newApp();
  /** @type {(import('./compare.js').Round & {memory: number})[]} */
  const rounds = [];
  return {
    async round() {
      // Each time, because a signer that has waited for its turn has gone cold.
      await app.run([...app.notes(WARM_UP / 2), ...app.decrypts(WARM_UP / 2)], IN_FLIGHT);
      const signs = (await app.run(app.notes(BURST), IN_FLIGHT)).perSecond;
      const decrypts = (await app.run(app.decrypts(BURST), IN_FLIGHT)).perSecond;
      const { latencies } = await app.run(app.notes(ONE_AT_A_TIME), 1);
      rounds.push({ signs, decrypts, latencies, memory: memoryOf(signer.pid) });
    },
    async finish() {
      app.close();
      await signer.stop();
      return rounds;
    },
  };
}

/** @param {{url: string}} relay */
export async function peers({ url }) {
  const all = [
    await contestant(await (await Home.create()).start([url])),
    await contestant(await startPeer('ndk', url)),
    await contestant(await startPeer('applesauce', url)),
  ];
  // In turns, so that a change in the machine's speed falls on all three.
  for (let round = 0; round < ROUNDS; round++) for (const each of all) await each.round();
  const signers = await Promise.all(all.map((each) => each.finish()));

  compare('Warm', signers, { signs: 15, decrypts: 20, roundTrip: 8 }, () => {
    const readings = signers.map((rounds) => rounds.map(({ memory }) => memory));
    const growth = growthOf(readings[0] ?? []);
    const change = `${(100 * growth).toFixed(1)}% from the early rounds`;
    row(
      'Memory just after the load, MiB',
      ...readings.map((each) => each.at(-1) ?? 0),
      change,
      target('flat', growth < 0.1),
    );
  });
  const least = await floor();
  console.log(
    `\nThe floor, one verification and two signatures: ${least.toFixed(2)} ms, or ${Math.round(1000 / least)} a second on one core.`,
  );
}

/** @param {{url: string}} relay */
export async function fairness({ url }) {
  const daemon = await (await Home.create()).start([url]);
  const [reader, writer] = [await daemon.newApp(), await daemon.newApp()];
  await reader.run([...reader.notes(WARM_UP / 2), ...reader.decrypts(WARM_UP / 2)], IN_FLIGHT);
  const latencies = [];
  for (let round = 0; round < BACKLOGS; round++) {
    const [backlog, notes] = [reader.decrypts(2000), writer.notes(1000)];
    await sleep(200);
    let drained = false;
    const reading = reader.send(backlog, backlog.length).finally(() => {
      drained = true;
    });
    const [checkReads, checkWrites] = await Promise.all([reading, writer.send(notes, 1, () => drained)]);
    checkReads();
    latencies.push(...checkWrites().latencies);
  }
  for (const app of [reader, writer]) app.close();
  await daemon.stop();

  const p99 = percentile(latencies, 0.99);
  heading("One client's signatures while another sends 2,000 decrypts", [
    'Signatures',
    'Median, ms',
    'p99, ms',
    'Slowest, ms',
    'Target',
  ]);
  row(
    `${latencies.length}`,
    percentile(latencies, 0.5),
    p99,
    percentile(latencies, 1),
    target('p99 under 50 ms', p99 < 50),
  );
}
