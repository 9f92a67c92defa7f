import { once } from 'node:events';
import { createServer, type IncomingMessage, type RequestListener, type Server, ServerResponse } from 'node:http';
import type { AddressInfo, Socket } from 'node:net';

const TIMEOUTS = { headersTimeout: 10_000, requestTimeout: 20_000, connectionsCheckingInterval: 2000 };

/** To Node's parser, this answer to a request means that the rest of what it has read is not HTTP. */
const STOP_PARSING = 2;

const awaitingAnswer = new WeakSet<Socket>();

/**
 * Ends a connection that sends a request before its last one is answered, which no browser or proxy does. Node would
 * parse and hold thousands from one read. It makes a response for each, also for those that no listener hears of.
 */
class OnlyResponse extends ServerResponse {
  constructor(...args: [IncomingMessage]) {
    super(...args);
    const socket: Socket & { parser?: { onIncoming(): number } } = args[0].socket;
    if (awaitingAnswer.has(socket) || !socket.writable) {
      // There is no public way to drop the rest of that read. Without this it costs time, but no lasting memory.
      if (socket.parser) socket.parser.onIncoming = () => STOP_PARSING;
      socket.destroy();
    }
    awaitingAnswer.add(socket);
    this.once('finish', () => awaitingAnswer.delete(socket));
  }
}

/** An HTTP server for strangers: it holds one request a connection, and none for long. */
export function createHttpServer(maxConnections: number, answer?: RequestListener): Server {
  return Object.assign(createServer({ ...TIMEOUTS, ServerResponse: OnlyResponse as never }, answer), {
    maxConnections,
  });
}

/** Resolves to the port, which is a free one if 0 was asked for. */
export async function listenOn(server: Server, { host, port }: { host: string; port: number }): Promise<number> {
  await once(server.listen(port, host), 'listening');
  return (server.address() as AddressInfo).port;
}

/** Rejects as `listenOn` would, and leaves the port free. */
export async function tryPort(address: { host: string; port: number }): Promise<number> {
  const server = createServer();
  const port = await listenOn(server, address);
  server.close().closeAllConnections();
  await once(server, 'close');
  return port;
}
