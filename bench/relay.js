// The relay that every signer is measured over, in a process of its own. It routes by `p` tag and checks nothing, so
// that it adds as little as a relay can. Any path is a relay; `drop` on the IPC channel cuts those under /flaky.
import { WebSocketServer } from 'ws';

/** @type {Map<import('ws').WebSocket, {path: string, subscriptions: Map<string, Set<string>>}>} */
const peers = new Map();
const server = new WebSocketServer({ host: '127.0.0.1', port: 0 });

server.on('connection', (socket, request) => {
  /** @type {Map<string, Set<string>>} */
  const subscriptions = new Map();
  const path = request.url ?? '/';
  peers.set(socket, { path, subscriptions });
  socket.on('error', () => {}).on('close', () => peers.delete(socket));
  socket.on('message', (data) => {
    const [type, first, ...filters] = JSON.parse(data.toString());
    if (type === 'CLOSE') subscriptions.delete(first);
    if (type === 'REQ') {
      const keys = filters.flatMap((/** @type {{'#p'?: string[]}} */ filter) => filter['#p'] ?? []);
      subscriptions.set(first, new Set(keys));
      socket.send(JSON.stringify(['EOSE', first]));
    }
    if (type !== 'EVENT') return;
    for (const [peer, state] of peers) {
      if (state.path !== path) continue;
      for (const [id, keys] of state.subscriptions) {
        if (keys.has(first.tags[0][1])) peer.send(JSON.stringify(['EVENT', id, first]));
      }
    }
    socket.send(JSON.stringify(['OK', first.id, true, '']));
  });
});

server.on('listening', () => process.send?.(/** @type {import('node:net').AddressInfo} */ (server.address()).port));
process.on('disconnect', () => process.exit());
process.on('message', () => {
  const flaky = [...peers].filter(([, { path }]) => path.startsWith('/flaky'));
  for (const [socket] of flaky) socket.terminate();
  process.send?.(flaky.length);
});
