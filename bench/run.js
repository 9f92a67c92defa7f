// `npm run bench [-- PART…]`. It prints Markdown, and talks to loopback only.
import { availableParallelism, cpus } from 'node:os';
import { choice } from '../dist/core/nostr/curve/library.js';
import { fresh } from './fresh.js';
import { idle, soak } from './memory.js';
import { fairness, peers } from './peers.js';
import { startRelay } from './processes.js';
import { scale } from './scale.js';

const PARTS = { fresh, peers, fairness, idle, soak, scale };
const wanted = process.argv.slice(2);
if (!wanted.every((name) => name in PARTS)) {
  console.error(`Usage: npm run bench -- [${Object.keys(PARTS).join('] [')}]`);
  process.exit(2);
}

console.log(
  `${availableParallelism()} cores (${cpus()[0]?.model}), Node.js ${process.versions.node}, ${choice.passed ? 'WebAssembly' : choice.file}`,
);
const relay = await startRelay();
for (const [name, part] of Object.entries(PARTS)) if (wanted.length === 0 || wanted.includes(name)) await part(relay);
process.exit();
