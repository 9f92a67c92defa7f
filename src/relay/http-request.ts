import type { IncomingHttpHeaders } from 'node:http';
import { codeOf, Failure } from '../failure.js';
import { proxyAgent } from './dial.js';
import { isOnionUrl } from './url.js';

interface Options {
  method: 'GET' | 'POST';
  headers: Record<string, string>;
  body?: string;
  proxy: string | undefined;
  timeoutMs: number;
  signal?: AbortSignal;
}

/**
 * One HTTP request, through the proxy if there is one and never around it. It follows no redirect and reads no body.
 * Its Failure names only the host: the rest of a webhook's URL works as a password.
 */
export async function httpRequest(
  url: URL,
  { method, headers, body, proxy, timeoutMs, signal }: Options,
): Promise<{ status: number; headers: IncomingHttpHeaders }> {
  if (proxy === undefined && isOnionUrl(url.href)) throw new Failure(`${url.host} needs Tor: set proxy in the config`);
  const { request } = url.protocol === 'https:' ? await import('node:https') : await import('node:http');
  const agent = proxy !== undefined && (await proxyAgent(proxy, timeoutMs));
  return new Promise((resolve, reject) => {
    const fail = (why: string) => {
      clearTimeout(timer);
      reject(new Failure(`${url.host} ${why}`));
    };
    const sent = request(url, { method, headers, agent, signal }, (response) => {
      clearTimeout(timer);
      resolve({ status: response.statusCode ?? 0, headers: response.headers });
      response.destroy();
    });
    const timer = setTimeout(() => {
      fail(`did not answer within ${timeoutMs / 1000} s`);
      sent.destroy();
    }, timeoutMs).unref();
    sent.on('error', (error) =>
      fail(`could not be reached${agent ? ' through the proxy' : ''} (${codeOf(error) ?? 'no connection'})`),
    );
    sent.end(body);
  });
}
