// Prints bunkerd's rates and round trip beside the other signers'.
import { percentile } from './app.js';
import { heading, row, target } from './report.js';

/** @typedef {{pid: number | undefined, newApp(): Promise<import('./app.js').App>, stop(): Promise<void>}} Signer */
/** @typedef {{signs: number, decrypts: number, latencies: number[]}} Round */

export const IN_FLIGHT = 32;
const RATES = /** @type {const} */ ([
  ['signs', 'sign_event'],
  ['decrypts', 'nip44_decrypt'],
]);

/**
 * @param {string} title
 * @param {Round[][]} signers the rounds of bunkerd, of NDK and of applesauce
 * @param {{signs: number, decrypts: number, roundTrip: number}} targets how many times better than the better peer
 * @param {() => void} memoryRows
 */
export function compare(title, signers, targets, memoryRows) {
  heading(title, ['Measure', 'bunkerd', 'NDK', 'applesauce', 'Against the better peer', 'Target']);
  const medians = (/** @type {keyof Round} */ field) =>
    signers.map((rounds) =>
      percentile(
        rounds.flatMap((round) => round[field]),
        0.5,
      ),
    );
  for (const [field, name] of RATES) {
    const [ours = 0, ...others] = medians(field);
    const ratio = ours / Math.max(...others);
    const verdict = target(`${targets[field]}×`, ratio >= targets[field]);
    row(`\`${name}\` a second, ${IN_FLIGHT} in flight`, ours, ...others, `${ratio.toFixed(1)}×`, verdict);
  }
  const [ours = 0, ...others] = medians('latencies');
  const ratio = Math.min(...others) / ours;
  const verdict = target(`1/${targets.roundTrip}`, ratio >= targets.roundTrip);
  row('Median round trip, ms', ours, ...others, `1/${ratio.toFixed(1)}`, verdict);
  memoryRows();

  heading(`${title}, round by round, against the better peer`, ['Measure', 'Rounds']);
  const [ourRounds = [], ...theirRounds] = signers;
  for (const [field, name] of RATES) {
    const best = (/** @type {number} */ at) => Math.max(...theirRounds.map((rounds) => rounds[at]?.[field] ?? 0));
    row(`\`${name}\``, ourRounds.map((round, at) => `${(round[field] / best(at)).toFixed(1)}×`).join(', '));
  }
}
