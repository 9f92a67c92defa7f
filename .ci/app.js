// An app for the install and service checks, on nostr-tools' client. It keeps its pairing in the file STATE.
//   app.js STATE invite URI   pairs by a bunker:// invite
//   app.js STATE offer RELAY  prints a nostrconnect:// URI, and waits until it is accepted
//   app.js STATE sign [KIND]  has a note, or an event of KIND, signed, verifies it, and prints its author
import { readFileSync, writeFileSync } from 'node:fs';
import { BunkerSigner, createNostrConnectURI, parseBunkerInput } from 'nostr-tools/nip46';
import { SimplePool, useWebSocketImplementation } from 'nostr-tools/pool';
import { generateSecretKey, getPublicKey, verifyEvent } from 'nostr-tools/pure';
import WebSocket from 'ws';

useWebSocketImplementation(WebSocket);
setTimeout(() => {
  throw new Error('The bunker did not answer.');
}, 90_000);

const [state, action, argument] = process.argv.slice(2);
const options = { pool: new SimplePool() };

async function pair(key) {
  if (action === 'offer') {
    const secret = Buffer.from(generateSecretKey()).toString('hex');
    const uri = createNostrConnectURI({ clientPubkey: getPublicKey(key), relays: [argument], secret, name: 'check' });
    console.log(uri);
    return BunkerSigner.fromURI(key, uri, options);
  }
  const signer = BunkerSigner.fromBunker(key, await parseBunkerInput(argument), options);
  await signer.connect();
  return signer;
}

if (action === 'sign') {
  const { key, bunker } = JSON.parse(readFileSync(state, 'utf8'));
  const template = {
    kind: Number(argument ?? 1),
    created_at: Math.floor(Date.now() / 1000),
    tags: [],
    content: 'hello',
  };
  const event = await BunkerSigner.fromBunker(Uint8Array.from(key), bunker, options).signEvent(template);
  if (!verifyEvent(JSON.parse(JSON.stringify(event))) || event.content !== 'hello') throw new Error('Bad signature.');
  console.log(event.pubkey);
} else {
  const key = generateSecretKey();
  writeFileSync(state, JSON.stringify({ key: [...key], bunker: (await pair(key)).bp }));
}
process.exit(0);
