// Memory when idle, and over a long run of requests and reconnections.
import { setTimeout as sleep } from 'node:timers/promises';
import { percentile } from './app.js';
import { commandRow, Home, memoryOf } from './processes.js';
import { heading, row, target } from './report.js';

const SETTLE_MS = 30_000;
const STEPS = 10;
const REQUESTS_A_STEP = 10_000;
const FLAKY_RELAYS = 100;

/** From the median of the second to fourth readings to that of the last three. @param {number[]} readings */
export const growthOf = (readings) => percentile(readings.slice(-3), 0.5) / percentile(readings.slice(1, 4), 0.5) - 1;

/** @param {{url: string}} relay */
export async function idle({ url }) {
  const home = await Home.create();
  const daemon = await home.start([url]);
  const app = await daemon.newApp();
  await app.run(app.notes(10), 1);
  await sleep(SETTLE_MS);
  const resting = memoryOf(daemon.pid);
  heading('Idle', ['Measure', 'Result', 'Target']);
  row('Memory, 30 s after pairing an app and signing, MiB', resting, target('under 70', resting < 70));
  await commandRow(home, 'status', 'status');
  app.close();
  await daemon.stop();
}

/** @param {{url: string, dropFlaky(): Promise<number>}} relay */
export async function soak({ url, dropFlaky }) {
  const home = await Home.create();
  // Paired before the flaky relays are added, so that replies go to the one relay alone.
  const first = await home.start([url]);
  const app = await first.newApp();
  await first.stop();
  const daemon = await home.start([url, ...Array.from({ length: FLAKY_RELAYS }, (_, at) => `${url}/flaky/${at}`)]);

  heading('A long run', ['Requests', 'Reconnections', 'Memory, MiB']);
  let reconnections = 0;
  const readings = [];
  for (let step = 1; step <= STEPS; step++) {
    reconnections += await dropFlaky();
    await app.run([...app.notes(REQUESTS_A_STEP / 2), ...app.decrypts(REQUESTS_A_STEP / 2)], 32);
    await daemon.connected();
    readings.push(memoryOf(daemon.pid));
    if (step % 2 === 0) row(`${step * REQUESTS_A_STEP}`, `${reconnections}`, memoryOf(daemon.pid));
  }
  await sleep(SETTLE_MS);
  row('30 s later', '', memoryOf(daemon.pid));
  app.close();
  await daemon.stop();

  const growth = growthOf(readings);
  console.log(
    `\nFrom the early readings to the last: ${(100 * growth).toFixed(1)}%. ${target('Flat, within 10%', growth < 0.1)}.`,
  );
}
