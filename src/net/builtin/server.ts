import type { IncomingMessage, Server, ServerResponse } from 'node:http';
import { isIPv6 } from 'node:net';
import type { Logger } from 'pino';
import { type WebSocket, WebSocketServer } from 'ws';
import { codeOf, Failure, messageOf } from '../../core/failure.js';
import { MAX_EVENT_TAGS, MAX_FRAME_BYTES } from '../frames.js';
import { createHttpServer, listenOn } from '../http-server.js';
import { isLoopbackUrl, normalizeRelayUrl } from '../url.js';
import { Peer } from './peer.js';
import { BUILTIN_LIMITS, type BuiltinLimits, Router } from './router.js';

interface Options {
  host: string;
  /** 0 takes any free port. */
  port: number;
  log: Logger;
  limits?: Partial<BuiltinLimits>;
}

/** Sockets beyond the limit of connections, for NIP-11 and for telling a newcomer that the relay is full. */
const SPARE_SOCKETS = 64;

/** A relay for kind 24133 alone, so that bunkerd works with no outside service. */
export class BuiltinRelay {
  /** How this machine dials it. */
  url = '';
  readonly router: Router;
  readonly #limits: BuiltinLimits;
  readonly #server: Server;
  readonly #peers = new Set<Peer>();
  #heartbeat: NodeJS.Timeout | undefined;
  #heldBytes = 0;

  static async start(options: Options): Promise<BuiltinRelay> {
    const relay = new BuiltinRelay(options);
    await relay.#listen(options);
    return relay;
  }

  private constructor(options: Options) {
    this.#limits = { ...BUILTIN_LIMITS, ...options.limits };
    this.router = new Router(this.#limits);
    const connections = this.#limits.connections + SPARE_SOCKETS;
    this.#server = createHttpServer({ connections }, this.#describe.bind(this));
    const sockets = new WebSocketServer({
      noServer: true,
      clientTracking: false,
      maxPayload: MAX_FRAME_BYTES,
      verifyClient: (_, done) => done(this.#peers.size < this.#limits.connections, 503, 'Too many connections'),
    });
    this.#server.on('upgrade', (request, socket, head) => {
      sockets.handleUpgrade(request, socket, head, (ws) => this.#welcome(ws, request));
    });
  }

  async close(): Promise<void> {
    clearInterval(this.#heartbeat);
    const closed = new Promise((resolve) => this.#server.close(resolve));
    this.#server.closeAllConnections();
    for (const peer of this.#peers) peer.terminate();
    await closed;
  }

  async #listen({ host, port, log }: Options): Promise<void> {
    const bound = await listenOn(this.#server, { host, port }).catch((error) => {
      const why = LISTEN_ERRORS[codeOf(error) ?? ''] ?? messageOf(error);
      throw new Failure(
        `the built-in relay cannot listen on ${bracketed(host)}:${port}: ${why}. Choose another address with ` +
          '--listen HOST:PORT or with listen under [builtin_relay] in the config file, or do without it: --no-listen.',
      );
    });
    this.#server.on('error', (error) => log.error({ reason: error.message }, 'the built-in relay missed a connection'));
    const dialable = host === '0.0.0.0' || host === '::' ? '127.0.0.1' : bracketed(host);
    this.url = normalizeRelayUrl(`ws://${dialable}:${bound}`);
    this.#heartbeat = setInterval(() => {
      for (const peer of this.#peers) peer.heartbeat();
    }, this.#limits.heartbeatMs);
  }

  #welcome(ws: WebSocket, request: IncomingMessage): void {
    const fromThisMachine = isFromThisMachine(request);
    const peer: Peer = new Peer({
      ws,
      tcp: request.socket,
      onFrame: (text) => this.router.onFrame(peer, text, fromThisMachine),
      onHeld: (bytes) => this.#hold(peer, bytes),
    });
    this.#peers.add(peer);
    ws.on('close', () => {
      this.#peers.delete(peer);
      this.router.onClose(peer);
    });
  }

  /** Past a limit of memory, the connection that holds the most goes. */
  #hold(peer: Peer, bytes: number): void {
    this.#heldBytes += bytes;
    if (bytes < 0) return;
    if (peer.unsentBytes > this.#limits.unsentBytes) peer.terminate();
    if (this.#heldBytes <= this.#limits.bufferedBytes) return;
    [...this.#peers].reduce((most, other) => (other.heldBytes > most.heldBytes ? other : most), peer).terminate();
  }

  /** NIP-11, or a line for whoever opens the address in a browser. */
  #describe(request: IncomingMessage, response: ServerResponse): void {
    const wantsDocument = request.headers.accept?.includes('application/nostr+json');
    const description = 'A relay for NIP-46 remote signing. It carries kind 24133 only, and stores nothing.';
    response.writeHead(200, {
      'Content-Type': wantsDocument ? 'application/nostr+json' : 'text/plain; charset=utf-8',
      'Access-Control-Allow-Origin': '*',
      'Access-Control-Allow-Headers': '*',
      'Access-Control-Allow-Methods': 'GET, OPTIONS',
      Connection: 'close',
      Vary: 'Accept',
    });
    const limitation = {
      max_message_length: MAX_FRAME_BYTES,
      max_subscriptions: this.#limits.subscriptions,
      max_filters: this.#limits.filters,
      max_subid_length: this.#limits.subscriptionIdLength,
      max_event_tags: MAX_EVENT_TAGS,
      auth_required: false,
      payment_required: false,
      restricted_writes: true,
    };
    const document = { name: 'bunkerd', description, supported_nips: [1, 11, 46], limitation };
    response.end(wantsDocument ? JSON.stringify(document) : `${description}\n`);
  }
}

const LISTEN_ERRORS: Record<string, string> = {
  EADDRINUSE: 'another program is using that port',
  EACCES: 'this user may not use that port',
  EADDRNOTAVAIL: 'that is not an address of this machine',
  ENOTFOUND: 'that host name is not known',
};

const bracketed = (host: string): string => (isIPv6(host) ? `[${host}]` : host);

/** A reverse proxy or Tor connects from loopback too, but passes on the name that was dialled or says that it forwards. */
function isFromThisMachine({ headers, socket }: IncomingMessage): boolean {
  if (headers.forwarded || headers['x-forwarded-for'] || headers['x-real-ip']) return false;
  return [headers.host ?? '', bracketed(socket.remoteAddress ?? '')].every((host) => isLoopbackUrl(`ws://${host}`));
}
