// bunkerd beside the two other signers, each from its first request.
import { percentile } from './app.js';
import { compare, IN_FLIGHT } from './compare.js';
import { Home, memoryOf, resetPeak, startPeer } from './processes.js';
import { row, target } from './report.js';

const ROUNDS = 5;
const [ONE_AT_A_TIME, SIGNATURES, DECRYPTS] = [100, 300, 150];
const PEAKS = /** @type {const} */ ([
  ['peak', 'Peak memory since its start, MiB'],
  ['peakInLoad', 'Peak memory during the requests, MiB'],
]);

/** @param {import('./compare.js').Signer} signer */
async function firstRequests(signer) {
  const app = await signer.newApp();
  const peakAtStart = memoryOf(signer.pid, 'VmHWM');
  resetPeak(signer.pid);
  const { latencies } = await app.run(app.notes(ONE_AT_A_TIME), 1);
  const signs = (await app.run(app.notes(SIGNATURES), IN_FLIGHT)).perSecond;
  const decrypts = (await app.run(app.decrypts(DECRYPTS), IN_FLIGHT)).perSecond;
  const peakInLoad = memoryOf(signer.pid, 'VmHWM');
  app.close();
  await signer.stop();
  return { signs, decrypts, latencies, peakInLoad, peak: Math.max(peakAtStart, peakInLoad) };
}

/** @param {{url: string}} relay */
export async function fresh({ url }) {
  const starts = [
    async () => (await Home.create()).start([url]),
    () => startPeer('ndk', url),
    () => startPeer('applesauce', url),
  ];
  /** @type {Awaited<ReturnType<typeof firstRequests>>[][]} */
  const rounds = starts.map(() => []);
  // In turns, so that a change in the machine's speed falls on all three.
  for (let round = 0; round < ROUNDS; round++) {
    for (const [at, start] of starts.entries()) rounds[at]?.push(await firstRequests(await start()));
  }

  compare('Fresh', rounds, { signs: 12, decrypts: 15, roundTrip: 6 }, () => {
    for (const [field, label] of PEAKS) {
      const [ours = 0, ...others] = rounds.map((each) =>
        percentile(
          each.map((round) => round[field]),
          0.5,
        ),
      );
      const ratio = ours / Math.min(...others);
      row(label, ours, ...others, `${ratio.toFixed(2)}×`, target('within 10%', ratio <= 1.1));
    }
  });
}
