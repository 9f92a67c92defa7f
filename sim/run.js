// `npm run simulate [-- FLAGS]`. docs/simulation.md describes it.
import { randomInt } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { clock } from './core/clock.js';
import { Random } from './core/random.js';
import { trace } from './core/trace.js';
import { FIXES } from './fixes.js';
import { installEntropy } from './machine/entropy.js';
import { installHooks } from './machine/hooks.js';
import { installTimers } from './machine/timers.js';

const USAGE = 'Usage: npm run simulate -- [--seed N] [--days N] [--crashes N] [--without FIX] [--trace] [--json]';
const CRASHES_A_DAY = 1000 / 30;

function refuse(why) {
  console.error(`${why}\n${USAGE}`);
  process.exit(2);
}

function readOptions() {
  const [text, flag] = [{ type: 'string' }, { type: 'boolean' }];
  const options = { seed: text, days: text, crashes: text, without: text, trace: flag, json: flag };
  const { values } = parseArgs({ options });
  const number = (name, pattern, example, fallback) => {
    if (values[name] === undefined) return fallback;
    if (pattern.test(values[name])) return Number(values[name]);
    throw new Error(`--${name} takes a number such as ${example}, not "${values[name]}".`);
  };
  if (values.without !== undefined && !Object.hasOwn(FIXES, values.without)) {
    throw new Error(`--without takes one of: ${Object.keys(FIXES).join(', ')}.`);
  }
  const seed = number('seed', /^\d{1,15}$/, 7, randomInt(1e9));
  const days = number('days', /^(?=.*[1-9])\d{1,4}(\.\d{1,3})?$/, '30 or 0.25', 30);
  return { ...values, seed, days, crashes: number('crashes', /^\d{1,6}$/, 100, Math.round(days * CRASHES_A_DAY)) };
}

let options;
try {
  options = readOptions();
} catch (error) {
  refuse(error.message);
}
const { seed, days, crashes, without } = options;
const command = `npm run simulate -- --seed ${seed} --days ${days} --crashes ${crashes}${without ? ` --without ${without}` : ''}`;
if (!options.json) console.log(`Seed ${seed}: ${days} days, ${crashes} crashes.`);

const random = new Random(`${seed}`);
trace.shown = options.trace;
installHooks(without ? [FIXES[without].edit] : []);
installEntropy(random.fork('entropy'));
const { simulate } = await import('./simulate.js');
installTimers();

const home = mkdtempSync(join(tmpdir(), 'bunkerd-sim-'));
process.on('exit', () => rmSync(home, { recursive: true }));
trace.onStuck = () => {
  report();
  process.exit();
};
await simulate(home, options, random);
report();

function report() {
  const { failure = null } = trace;
  const figures = Object.fromEntries(Object.entries({ ...trace.figures, turns: clock.turns }).sort());
  const digest = trace.digest();
  if (options.json) console.log(JSON.stringify({ seed, failure, command, digest, figures }));
  else if (failure) {
    console.log(`FAILED the check "${failure.check}" on ${failure.at}: ${failure.why}`);
    console.log(`Repeat seed ${seed} with this, and add --trace to see what led to it:\n  ${command}`);
  } else {
    for (const [name, value] of Object.entries(figures))
      console.log(`${value.toLocaleString('en').padStart(12)}  ${name}`);
    console.log(`Every check passed, in ${Math.round(process.uptime())} s. Digest of the run: ${digest}`);
  }
  process.exitCode = failure ? 1 : 0;
}
