import { once } from 'node:events';
import { connect, createServer } from 'node:net';

/** A SOCKS5 proxy that notes what it was asked for, and takes every host to mean this machine. */
export async function startSocksProxy() {
  const asked = [];
  const sockets = new Set();
  const track = (socket) => {
    sockets.add(socket);
    return socket.on('error', () => socket.destroy());
  };
  const server = createServer((client) => {
    track(client).once('data', () => {
      client.write(Buffer.from([5, 0]));
      client.once('data', (request) => {
        const byName = request[3] === 3;
        const host = byName ? request.subarray(5, -2).toString() : request.subarray(4, -2).join('.');
        asked.push({ host, byName });
        const upstream = track(connect(request.readUInt16BE(request.length - 2), '127.0.0.1'));
        upstream.on('close', () => client.destroy());
        upstream.on('connect', () => {
          client.write(Buffer.from([5, 0, 0, 1, 0, 0, 0, 0, 0, 0]));
          client.pipe(upstream).pipe(client);
        });
      });
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    url: `socks5://127.0.0.1:${server.address().port}`,
    asked,
    async close() {
      for (const socket of sockets) socket.destroy();
      await new Promise((resolve) => server.close(resolve));
    },
  };
}
