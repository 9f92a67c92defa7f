import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { codeOf, Failure, messageOf } from '../core/failure.js';
import type { Address } from '../daemon/config/address.js';
import { pageOrigin } from '../daemon/config/web.js';
import { connectToDaemon, type DaemonControl } from '../daemon/control/client.js';
import type { Page, Uses } from '../daemon/parts.js';
import { loadAssets } from './assets.js';
import { Exchange, Refusal } from './exchange.js';
import { RateLimits } from './limits.js';
import { finishOidc, notSignedIn, routeFor, type Visit } from './routes.js';
import { Streams } from './streams.js';

type ServerParts = Uses<'paths' | 'config' | 'log'>;

const MAX_BODY_BYTES = { stranger: 32 * 1024, approver: 1024 * 1024 };
const MAX_CONNECTIONS = 256;
const TIMEOUTS = { headersTimeout: 10_000, requestTimeout: 20_000, connectionsCheckingInterval: 2000 };

/** Answers the page's requests. It reaches the daemon only through the control socket, as the terminal UI does. */
class Site {
  readonly #origin: URL;
  readonly #assets = loadAssets();
  readonly #limits = new RateLimits();
  readonly #streams = new Streams(async (login) => (await this.#whoIs(login)) !== null);
  #control: Promise<DaemonControl> | undefined;

  constructor(
    private readonly parts: ServerParts,
    private readonly page: Page,
    private readonly oidc: Visit['oidc'],
  ) {
    this.#origin = new URL(page.url);
  }

  async answer(...[request, response]: [Exchange['request'], Exchange['response']]): Promise<void> {
    const exchange = new Exchange(request, response, this.#origin);
    try {
      await this.#route(exchange);
    } catch (error) {
      if (response.headersSent || request.socket.destroyed) return void response.destroy();
      this.#refuse(exchange, error);
    }
  }

  async close(): Promise<void> {
    this.#streams.close();
    await (await this.#control?.catch(() => undefined))?.close();
  }

  async #route(exchange: Exchange): Promise<void> {
    const { request, path } = exchange;
    if (!exchange.isForOurHost) {
      const fix = this.parts.config.web.publicUrl ? 'A proxy must pass on the Host header.' : `Open ${this.page.url}/`;
      throw new Refusal(421, `The page is not served under this name. ${fix}`);
    }
    const login = exchange.cookie('login') ?? '';
    const approver = await this.#whoIs(login);
    const limits = this.#limits;
    if (!(approver ? limits.admitsApprover(approver.name) : limits.admitsStranger(this.#addressOf(exchange)))) {
      exchange.response.setHeader('Retry-After', '5');
      throw new Refusal(429, 'Too many requests. Wait a few seconds.');
    }
    const warn = (line: string) => limits.admitsWarning() && this.parts.log.warn(line);
    const visit = { exchange, login, approver, control: await this.#connect(), oidc: this.oidc, warn };
    if (path.startsWith('/api/')) return this.#api(visit, path.slice('/api/'.length));
    if (request.method !== 'GET' && request.method !== 'HEAD') throw new Refusal(405, 'Use GET.');
    if (path === '/oidc/callback') return exchange.redirect(await finishOidc(visit));
    const asset = this.#assets(path);
    if (!asset) throw new Refusal(404, 'There is nothing here.');
    exchange.send(200, asset.type, asset.body);
  }

  async #api(visit: Visit, name: string): Promise<void> {
    const { exchange, approver, login } = visit;
    exchange.requireOwnOrigin();
    if (exchange.request.method === 'GET' && name === 'events') {
      if (!approver) throw notSignedIn();
      return this.#streams.add(exchange.response, login);
    }
    if (exchange.request.method !== 'POST') throw new Refusal(405, 'Use POST.');
    if (name === `probe/${this.page.probe}`) return exchange.sendJson(200, { reached: true });
    const route = routeFor(visit, name);
    const body = await exchange.json(MAX_BODY_BYTES[approver ? 'approver' : 'stranger']);
    // A slow body must not outlast the login that it began under.
    if (approver && !(await this.#whoIs(login))) throw notSignedIn();
    exchange.sendJson(200, await route(visit, body as never));
  }

  #refuse(exchange: Exchange, error: unknown): void {
    const code = error instanceof Failure ? error.code : 'failed';
    const expected = error instanceof Failure || error instanceof Refusal;
    if (!expected) this.parts.log.error(`internal error on the page: ${messageOf(error)}`);
    const message = expected ? error.message : "Something went wrong. The daemon's log has the details.";
    const status = error instanceof Refusal ? error.status : !expected ? 500 : code === 'not-running' ? 503 : 400;
    if (exchange.path.startsWith('/api/')) exchange.sendJson(status, { error: { message, code } });
    else exchange.send(status, 'text/plain; charset=utf-8', `${message}\n`);
  }

  /** A proxy adds the address that it saw at the end. Without one, a made-up address still meets the common limit. */
  #addressOf({ request }: Exchange): string {
    const forwarded =
      this.parts.config.web.publicUrl && request.headers['x-forwarded-for']?.toString().split(',').pop();
    return (forwarded || request.socket.remoteAddress || '').trim().slice(0, 64);
  }

  async #whoIs(login: string): Promise<Visit['approver']> {
    return /^[\w-]{43}$/.test(login) ? (await this.#connect()).call('page.whoami', { login } as never) : null;
  }

  #connect(): Promise<DaemonControl> {
    const forget = () => {
      this.#control = undefined;
    };
    const open = async () => {
      const control = await connectToDaemon(this.parts.paths);
      if (!control) throw new Failure('bunkerd is starting or stopping. Try again in a moment.', 'not-running');
      await control.watch((topic) => this.#streams.tell(topic));
      return control;
    };
    if (!this.#control) {
      this.#control = open();
      this.#control.then(({ closed }) => closed).then(forget, forget);
    }
    return this.#control;
  }
}

/** Resolves to what makes the login for the page at `url`, if there is one. */
async function loadOidc(parts: ServerParts): Promise<(url: string) => Visit['oidc']> {
  const settings = parts.config.web.oidc;
  if (!settings) return () => undefined;
  const { Oidc } = await import('./oidc.js');
  const { host } = new URL(settings.issuer);
  return (url) => Object.assign(new Oidc(settings, `${url}/oidc/callback`, () => parts.config.proxy), { host });
}

/** Listens at once. Until the control socket is there, every request is asked to come back. */
export async function servePage(parts: ServerParts, wanted: Address): Promise<{ page: Page; close(): Promise<void> }> {
  const { publicUrl } = parts.config.web;
  // First, so that an address at which no passkey could work is never listened on.
  pageOrigin(wanted, publicUrl);
  // Nothing may be awaited once it listens: a request that comes before its handler is never answered.
  const oidcAt = await loadOidc(parts);
  const server = createServer(TIMEOUTS);
  server.maxConnections = MAX_CONNECTIONS;
  await once(server.listen(wanted.port, wanted.host), 'listening').catch((error) => {
    const fix = 'Give another address to --web, or to listen under [web].';
    throw new Failure(`The page cannot listen on ${wanted.host}:${wanted.port} (${codeOf(error)}). ${fix}`);
  });
  server.on('error', (error) => parts.log.error(`the page missed a connection: ${error.message}`));
  const stop = () => server.close().closeAllConnections();
  try {
    const listen = { ...wanted, port: (server.address() as AddressInfo).port };
    const page = { url: pageOrigin(listen, publicUrl), listen, probe: randomBytes(16).toString('hex') };
    const site = new Site(parts, page, oidcAt(page.url));
    server.on('request', (request, response) => void site.answer(request, response));
    return {
      page,
      close() {
        stop();
        return site.close();
      },
    };
  } catch (error) {
    stop();
    throw error;
  }
}
