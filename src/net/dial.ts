import type { Agent } from 'node:http';
import { WebSocket } from 'ws';
import { Failure } from '../core/failure.js';
import { directAgent } from './direct.js';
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

export async function proxyAgent(proxy: string, timeoutMs: number): Promise<Agent> {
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
  return agent;
}
