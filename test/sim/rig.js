import { join } from 'node:path';
import { launch, ROOT } from '../support/home.js';

/** `npm run simulate -- FLAGS`. It replaces the timers and the randomness of its process, so each run has its own. */
export async function simulate(flags) {
  const run = launch(process.execPath, [join(ROOT, 'sim/run.js'), ...flags.split(' ')]);
  return { code: await run.exited, stdout: run.stdout, stderr: run.stderr };
}

export async function outcomeOf(flags) {
  const { stdout, stderr } = await simulate(`${flags} --json`);
  if (stdout === '') throw new Error(stderr);
  return JSON.parse(stdout);
}
