// A small NIP-46 app: it pairs with an invite and has a note signed. It publishes nothing.
// Run it, then paste the invite; or pipe one in: bunkerd invite | node examples/sign-note.js
import { createInterface } from 'node:readline/promises';
import { BunkerSigner, parseBunkerInput } from 'nostr-tools/nip46';
import { SimplePool } from 'nostr-tools/pool';
import { generateSecretKey } from 'nostr-tools/pure';

if (process.stdin.isTTY) console.error('Paste the bunker:// invite:');
const lines = createInterface({ input: process.stdin });
const { value: uri = '' } = await lines[Symbol.asyncIterator]().next();
lines.close();

const pool = new SimplePool();
try {
  const bunker = uri.trim().startsWith('bunker://') && (await parseBunkerInput(uri.trim()));
  if (!bunker) throw new Error('That is not a bunker:// invite. `bunkerd invite` makes one.');
  // A real app keeps this key, and so stays paired.
  const signer = BunkerSigner.fromBunker(generateSecretKey(), bunker, { pool, timeout: 310_000 });
  await signer.connect({ name: 'Example app' });
  console.error('Paired. Asking for a signature: approve it in bunkerd.');
  const created_at = Math.floor(Date.now() / 1000);
  const note = await signer.signEvent({ kind: 1, created_at, content: 'Hello from bunkerd', tags: [] });
  console.log(JSON.stringify(note, null, 2));
} catch (error) {
  console.error(error instanceof Error ? error.message : error);
  process.exitCode = 1;
} finally {
  pool.destroy();
}
