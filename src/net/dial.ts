import dns from 'node:dns';
import { Agent as HttpAgent } from 'node:http';
import { Agent as HttpsAgent, type RequestOptions } from 'node:https';
import { connect, type Socket } from 'node:net';
import { TLSSocket } from 'node:tls';
import { promisify } from 'node:util';
import { WebSocket } from 'ws';
import { codeOf, Failure } from '../core/failure.js';
import { MAX_FRAME_BYTES } from './frames.js';
import { isOnionUrl } from './url.js';

/**
 * Starts a connection: through the proxy if there is one, whatever the host, and never around it. In the `background`
 * it delivers one frame to a turn of the event loop, so that a burst of them holds nothing else up.
 */
export async function dial(
  url: string,
  proxy: string | undefined,
  timeoutMs: number,
  { background = false } = {},
): Promise<WebSocket> {
  if (proxy === undefined && isOnionUrl(url)) {
    // Even a failed look-up would tell the DNS resolver which onion service this machine uses.
    throw new Failure('a .onion relay needs Tor: set proxy = "socks5://127.0.0.1:9050" in the config file');
  }
  const closed = new AbortController();
  const ws = new WebSocket(url, {
    agent: proxy === undefined ? directAgent(/^wss:/i.test(url), closed.signal) : await proxyAgent(proxy, timeoutMs),
    maxPayload: MAX_FRAME_BYTES,
    perMessageDeflate: false,
    allowSynchronousEvents: !background,
    // A frame of garbage is dropped by the parser; it need not cost the connection.
    skipUTF8Validation: true,
    headers: { 'User-Agent': 'bunkerd' },
  });
  return ws.once('close', () => closed.abort());
}

/**
 * Node.js hangs up on a socket that has unread bytes when a request takes it. Ours are connected before TLS starts, so
 * those can be a quick server's half of the handshake. It has no option for this, and none of them is ever reused.
 */
function allowEarlyHandshake<Stream>(socket: Stream): Stream {
  if (socket instanceof TLSSocket) Object.assign(Reflect.get(socket, '_handle') ?? {}, { hasPendingRead: () => false });
  return socket;
}

export async function proxyAgent(proxy: string, timeoutMs: number): Promise<HttpAgent> {
  if (!/^socks5h?:\/\//i.test(proxy) || !URL.canParse(proxy)) {
    throw new Failure('the proxy must be written like socks5://127.0.0.1:9050');
  }
  const { SocksProxyAgent } = await import('socks-proxy-agent');
  // The agent makes its own socket, on which Node.js would give each of the proxy's addresses but the last 250 ms.
  const socketOptions = { autoSelectFamilyAttemptTimeout: Math.ceil(timeoutMs / 3) };
  // With socks5h the proxy resolves the name. With socks5 the agent would do so here.
  const agent = new SocksProxyAgent(proxy.replace(/^socks5h?/i, 'socks5h'), { timeout: timeoutMs, socketOptions });
  // The agent leaves the brackets on an IPv6 address, and would then look it up as a name.
  agent.proxy.host = agent.proxy.host?.replace(/^\[|\]$/g, '');
  const tunnel = agent.connect.bind(agent);
  agent.connect = (request, options) => tunnel(request, options).then(allowEarlyHandshake);
  return agent;
}

// Connections that go through no proxy.

/** How long one address is tried alone, as RFC 8305 recommends. */
const HEAD_START_MS = 250;
const MAX_ADDRESSES = 16;
/** These say only that this machine lacks IPv4 or IPv6, so another address's error tells more. */
const NO_ROUTE = ['ENETUNREACH', 'EADDRNOTAVAIL', 'EAFNOSUPPORT'];

/** In the resolver's order, with the two families taking turns. */
async function addressesOf(host: string): Promise<string[]> {
  const all = await promisify(dns.lookup)(host, { all: true, hints: dns.ADDRCONFIG });
  const counts = new Map<number, number>();
  const ranked = all.map(({ address, family }) => {
    const turn = counts.get(family) ?? 0;
    counts.set(family, turn + 1);
    return { address, turn };
  });
  return ranked.sort((a, b) => a.turn - b.turn).map(({ address }) => address);
}

/**
 * The first of a host's addresses to connect. Node.js gives an address up when it goes on to the next, so on a slow
 * link none may get the time that it needs. Here the earlier attempts stay in the race.
 */
async function connectFirst(host: string, port: number, signal: AbortSignal): Promise<Socket> {
  const waiting = (await addressesOf(host)).slice(0, MAX_ADDRESSES);
  signal.throwIfAborted();
  return new Promise((resolve, reject) => {
    const racing = new Set<Socket>();
    const errors: Error[] = [];
    let timer: NodeJS.Timeout | undefined;
    const end = (outcome: Socket | Error | undefined) => {
      clearTimeout(timer);
      signal.removeEventListener('abort', abort);
      for (const socket of racing) if (socket !== outcome) socket.destroy();
      if (outcome && !(outcome instanceof Error)) resolve(outcome);
      else reject(outcome);
    };
    const abort = () => end(signal.reason);
    const tryNext = () => {
      clearTimeout(timer);
      const address = waiting.shift();
      if (address === undefined) {
        if (racing.size === 0) end(errors.find((error) => !NO_ROUTE.includes(codeOf(error) ?? '')) ?? errors[0]);
        return;
      }
      const socket = connect({ host: address, port, noDelay: true });
      const failed = (error: Error) => {
        errors.push(error);
        racing.delete(socket);
        tryNext();
      };
      racing.add(socket.once('error', failed).once('connect', () => end(socket.off('error', failed))));
      timer = setTimeout(tryNext, HEAD_START_MS);
    };
    signal.addEventListener('abort', abort);
    tryNext();
  });
}

/** An agent for one request. It has no timeout: `signal` ends the attempts that are still under way. */
export function directAgent(secure: boolean, signal: AbortSignal): HttpAgent {
  const agent = secure ? new HttpsAgent() : new HttpAgent();
  const startTls = agent.createConnection.bind(agent);
  agent.createConnection = (options, done) => {
    connectFirst(options.host ?? '', Number(options.port), signal)
      .then((socket) => (secure ? startTls({ ...options, socket } as RequestOptions) : socket))
      .then(
        (stream) => done?.(null, allowEarlyHandshake(stream as Socket)),
        (error) => done?.(error, undefined as never),
      );
    return undefined;
  };
  return agent;
}
