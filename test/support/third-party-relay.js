import { once } from 'node:events';
import { EventRepository, LogLevel } from '@nostr-relay/common';
import { NostrRelay } from '@nostr-relay/core';
import { WebSocketServer } from 'ws';

/** Kind 24133 is ephemeral, so there is nothing to store. */
class NoRepository extends EventRepository {
  isSearchSupported = () => false;
  upsert = () => ({ isDuplicate: false });
  find = () => [];
  destroy = async () => {};
}

/** @nostr-relay/core on a loopback port. It sends a NIP-42 challenge, and ignores `#p` when it passes events on. */
export async function startThirdPartyRelay() {
  const relay = new NostrRelay(new NoRepository(), { hostname: '127.0.0.1', logLevel: LogLevel.ERROR });
  const server = new WebSocketServer({ host: '127.0.0.1', port: 0 });
  const heard = new Set();
  server.on('connection', (ws) => {
    relay.handleConnection(ws);
    ws.on('error', () => {});
    ws.on('close', () => relay.handleDisconnect(ws));
    ws.on('message', async (data) => {
      const frame = JSON.parse(data);
      await relay.handleMessage(ws, frame);
      for (const key of frame[0] === 'REQ' ? (frame[2]['#p'] ?? []) : []) heard.add(key);
    });
  });
  await once(server, 'listening');
  return {
    url: `ws://127.0.0.1:${server.address().port}`,
    hears: (key) => heard.has(key),
    async close() {
      for (const ws of server.clients) ws.terminate();
      await new Promise((resolve) => server.close(resolve));
      await relay.destroy();
    },
  };
}
