import type { IncomingHttpHeaders } from 'node:http';
import { codeOf, Failure } from '../core/failure.js';
import { directAgent, proxyAgent } from './dial.js';
import { isOnionUrl } from './url.js';

interface Options {
  method: 'GET' | 'POST';
  headers: Record<string, string>;
  body?: string;
  proxy: string | undefined;
  timeoutMs: number;
  signal?: AbortSignal;
  /** Also read the answer's body, and fail if it is longer than this. */
  maxBodyBytes?: number;
}

interface Answer {
  status: number;
  headers: IncomingHttpHeaders;
  /** Empty without `maxBodyBytes`. */
  body: string;
}

/**
 * One HTTP request, through the proxy if there is one and never around it. It follows no redirect.
 * Its Failure names only the host: the rest of a webhook's URL works as a password.
 */
export async function httpRequest(url: URL, options: Options): Promise<Answer> {
  const { method, headers, body, proxy, timeoutMs, signal, maxBodyBytes } = options;
  if (proxy === undefined && isOnionUrl(url.href)) throw new Failure(`${url.host} needs Tor: set proxy in the config`);
  const secure = url.protocol === 'https:';
  const { request } = secure ? await import('node:https') : await import('node:http');
  const over = new AbortController();
  const agent = proxy === undefined ? directAgent(secure, over.signal) : await proxyAgent(proxy, timeoutMs);
  // A request that has no socket yet takes no notice of its signal.
  const giveUp = () => over.abort();
  signal?.addEventListener('abort', giveUp);
  let timer: NodeJS.Timeout | undefined;
  return new Promise<Answer>((resolve, reject) => {
    const fail = (why: string) => reject(new Failure(`${url.host} ${why}`));
    const sent = request(url, { method, headers, agent, signal }, (response) => {
      let read = Buffer.alloc(0);
      const done = () => {
        resolve({ status: response.statusCode ?? 0, headers: response.headers, body: read.toString() });
        response.destroy();
      };
      if (maxBodyBytes === undefined) return done();
      response.on('data', (chunk: Buffer) => {
        read = Buffer.concat([read, chunk]);
        if (read.length <= maxBodyBytes) return;
        fail('sent too long an answer');
        response.destroy();
      });
      response.on('end', done).on('error', () => fail('broke off its answer'));
    });
    timer = setTimeout(() => {
      fail(`did not answer within ${timeoutMs / 1000} s`);
      sent.destroy();
    }, timeoutMs).unref();
    const route = proxy === undefined ? '' : ' through the proxy';
    sent.on('error', (error) => fail(`could not be reached${route} (${codeOf(error) ?? 'no connection'})`));
    sent.end(body);
  }).finally(() => {
    clearTimeout(timer);
    signal?.removeEventListener('abort', giveUp);
    giveUp();
  });
}
