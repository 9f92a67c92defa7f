// One of the other signers, as its library ships it, allowing everything and storing nothing.
// Usage: peer.js ndk|applesauce RELAY. It sends its public key on the IPC channel once it is listening.
import { randomBytes } from 'node:crypto';
import { on, once } from 'node:events';
import WebSocket from 'ws';

const [name, relay = ''] = process.argv.slice(2);
const secret = new Uint8Array(randomBytes(32));
Object.assign(globalThis, { WebSocket });

async function ndk() {
  const { default: NDK, NDKNip46Backend, NDKPrivateKeySigner } = await import('@nostr-dev-kit/ndk');
  // Left on, these two dial public relays.
  const kit = new NDK({ explicitRelayUrls: [relay], enableOutboxModel: false, autoConnectUserRelays: false });
  await kit.connect();
  const signer = new NDKPrivateKeySigner(secret);
  await new NDKNip46Backend(kit, signer, async () => true, [relay]).start();
  return signer.pubkey;
}

async function applesauce() {
  const { NostrConnectProvider, PrivateKeySigner } = await import('applesauce-signers');
  const socket = new WebSocket(relay);
  await once(socket, 'open');
  const signer = new PrivateKeySigner(secret);
  const provider = new NostrConnectProvider({
    relays: [relay],
    upstream: signer,
    signer,
    publishMethod: async (_, event) => socket.send(JSON.stringify(['EVENT', event])),
    async *subscriptionMethod(_, filters) {
      socket.send(JSON.stringify(['REQ', 'requests', ...filters]));
      for await (const [data] of on(socket, 'message')) {
        const [type, , event] = JSON.parse(data.toString());
        if (type === 'EVENT') yield event;
      }
    },
  });
  await provider.start();
  return signer.getPublicKey();
}

process.on('disconnect', () => process.exit());
process.send?.(await (name === 'ndk' ? ndk() : applesauce()));
