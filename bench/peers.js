// bunkerd beside the two other signers, under the same load.
import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { generateKeyPair, signHash, verifyHash } from '../dist/nostr/schnorr.js';
import { percentile } from './app.js';
import { Home, memoryOf, startPeer, timed } from './processes.js';
import { heading, row, target } from './report.js';

/** bunkerd gets through a burst in under a second, so a few rounds can all fall in one slow spell of the machine. */
const ROUNDS = 9;
const BACKLOGS = 3;
const WARM_UP = 500;
const BURST = 500;
const ONE_AT_A_TIME = 200;
const IN_FLIGHT = 32;
const RATES = /** @type {const} */ ([
  ['signs', 'sign_event'],
  ['decrypts', 'nip44_decrypt'],
]);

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

/** @param {{pid: number | undefined, newApp(): Promise<import('./app.js').App>, stop(): Promise<void>}} signer */
async function contestant(signer) {
  const app = await signer.newApp();
  /** @type {Record<'signs' | 'decrypts' | 'latencies', number[]>} */
  const { signs, decrypts, latencies } = { signs: [], decrypts: [], latencies: [] };
  let memory = 0;
  return {
    async round() {
      // Each time, because a signer that has waited for its turn has gone cold.
      await app.run([...app.notes(WARM_UP / 2), ...app.decrypts(WARM_UP / 2)], IN_FLIGHT);
      signs.push((await app.run(app.notes(BURST), IN_FLIGHT)).perSecond);
      decrypts.push((await app.run(app.decrypts(BURST), IN_FLIGHT)).perSecond);
      latencies.push(...(await app.run(app.notes(ONE_AT_A_TIME), 1)).latencies);
      memory = memoryOf(signer.pid);
    },
    async finish() {
      app.close();
      await signer.stop();
      return {
        signs: percentile(signs, 0.5),
        decrypts: percentile(decrypts, 0.5),
        median: percentile(latencies, 0.5),
        memory,
        rounds: { signs, decrypts },
      };
    },
  };
}

/** @param {{url: string}} relay */
export async function peers({ url }) {
  const all = /** @type {const} */ ([
    await contestant(await (await Home.create()).start([url])),
    await contestant(await startPeer('ndk', url)),
    await contestant(await startPeer('applesauce', url)),
  ]);
  // In turns, so that a change in the machine's speed falls on all three.
  for (let round = 0; round < ROUNDS; round++) for (const each of all) await each.round();
  const [ours, ndk, applesauce] = await Promise.all([all[0].finish(), all[1].finish(), all[2].finish()]);

  heading('Beside other signers', ['Measure', 'bunkerd', 'NDK', 'applesauce', 'Against the better peer', 'Target']);
  for (const [field, name] of RATES) {
    const ratio = ours[field] / Math.max(ndk[field], applesauce[field]);
    const label = `\`${name}\` a second, ${IN_FLIGHT} in flight`;
    row(label, ours[field], ndk[field], applesauce[field], `${ratio.toFixed(1)}×`, target('8×', ratio >= 8));
  }
  const ratio = Math.min(ndk.median, applesauce.median) / ours.median;
  row(
    'Median round trip, ms',
    ours.median,
    ndk.median,
    applesauce.median,
    `1/${ratio.toFixed(1)}`,
    target('1/5', ratio >= 5),
  );
  row('Memory just after the load, MiB', ours.memory, ndk.memory, applesauce.memory, '', '');
  heading('Round by round, against the better peer', ['Measure', 'Rounds']);
  for (const [field, name] of RATES) {
    const best = (/** @type {number} */ at) => Math.max(ndk.rounds[field][at] ?? 0, applesauce.rounds[field][at] ?? 0);
    row(`\`${name}\``, ours.rounds[field].map((rate, at) => `${(rate / best(at)).toFixed(1)}×`).join(', '));
  }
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
