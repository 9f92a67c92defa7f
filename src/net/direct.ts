// Connections that go through no proxy.
import dns from 'node:dns';
import { Agent as HttpAgent } from 'node:http';
import { Agent as HttpsAgent, type RequestOptions } from 'node:https';
import { connect, type Socket } from 'node:net';
import { promisify } from 'node:util';
import { codeOf } from '../core/failure.js';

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
        (stream) => done?.(null, stream as Socket),
        (error) => done?.(error, undefined as never),
      );
    return undefined;
  };
  return agent;
}
