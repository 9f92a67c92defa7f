import { once } from 'node:events';
import { createServer, type IncomingMessage, type RequestListener, type Server } from 'node:http';
import type { AddressInfo, Socket } from 'node:net';
import type { Address } from './url.js';

const TIMEOUTS = { headersTimeout: 10_000, requestTimeout: 20_000, connectionsCheckingInterval: 2000 };

/** To Node's parser, this answer to a request means that the rest of what it has read is not HTTP. */
const STOP_PARSING = 2;

/** What Node keeps on the socket of an HTTP server. `_httpMessage` is the answer that is under way. */
interface HttpSocket extends Socket {
  parser: { onIncoming(request: IncomingMessage, keepAlive: boolean): number };
  _httpMessage?: unknown;
}

/**
 * An HTTP server for strangers. It ends a connection that sends a request before its last one is answered, which no
 * browser or proxy does, or a body in chunks where none is read. One read can hold thousands of either, and Node has no
 * public way to stop parsing it, not even closing the socket.
 */
export function createHttpServer(
  limits: { connections: number; readsBodies?: boolean },
  answer: RequestListener,
): Server {
  const server = createServer(TIMEOUTS, answer);
  server.maxConnections = limits.connections;
  return server.on('connection', (socket: HttpSocket) => {
    const { onIncoming } = socket.parser;
    socket.parser.onIncoming = (request, keepAlive) => {
      const isEarly = socket._httpMessage || !socket.writable;
      if (!isEarly && (limits.readsBodies || !request.headers['transfer-encoding']))
        return onIncoming(request, keepAlive);
      socket.destroy();
      return STOP_PARSING;
    };
  });
}

/** Resolves to the port, which is a free one if 0 was asked for. */
export async function listenOn(server: Server, { host, port }: Address): Promise<number> {
  await once(server.listen(port, host), 'listening');
  return (server.address() as AddressInfo).port;
}

/** Rejects as `listenOn` would, and leaves the port free. */
export async function tryPort(address: Address): Promise<number> {
  const server = createServer();
  const port = await listenOn(server, address);
  server.close().closeAllConnections();
  await once(server, 'close');
  return port;
}
