import { readdirSync, readFileSync } from 'node:fs';
import type { ServerResponse } from 'node:http';
import { extname } from 'node:path';
import { Failure, messageOf } from '../core/failure.js';
import { Buckets } from '../core/rates.js';
import type { Control, callsOver } from '../daemon/control/client.js';
import type { PageNews, PageSettings } from '../daemon/control/page-socket.js';
import type { Topic } from '../daemon/parts.js';
import { Exchange, Refusal } from './exchange.js';
import { finishOidc, notSignedIn, routeFor, type Visit } from './routes.js';

const MAX_PER_LOGIN = 8;
/** Proxies drop a connection that is silent for a minute. */
const HEARTBEAT_MS = 25_000;
/** A busy daemon changes many times a second, and each change makes every page ask again. */
const GATHER_MS = 100;

/** Tells each open page what has changed, as server-sent events, for as long as its login lasts. */
class Streams {
  /** Each one's login, oldest first. */
  readonly #open = new Map<ServerResponse, string>();
  readonly #changed = new Set<Topic>();

  constructor() {
    setInterval(() => this.#send(':\n\n'), HEARTBEAT_MS).unref();
  }

  add(response: ServerResponse, login: string): void {
    const own = [...this.#open].filter(([, it]) => it === login);
    for (const [oldest] of own.slice(0, 1 - MAX_PER_LOGIN)) this.#end(oldest);
    if (response.destroyed) return;
    response.writeHead(200, { 'Content-Type': 'text/event-stream', 'X-Accel-Buffering': 'no' });
    response.write('retry: 1000\n\n');
    this.#open.set(response, login);
    response.once('close', () => this.#open.delete(response));
  }

  tell(topic: Topic): void {
    if (this.#open.size === 0) return;
    if (this.#changed.size === 0) setTimeout(() => this.#flush(), GATHER_MS).unref();
    this.#changed.add(topic);
  }

  endAll(login: string): void {
    for (const [response, its] of this.#open) if (its === login) this.#end(response);
  }

  #flush(): void {
    this.#send([...this.#changed].map((topic) => `data: ${topic}\n\n`).join(''));
    this.#changed.clear();
  }

  #send(text: string): void {
    for (const response of this.#open.keys()) {
      if (response.writableNeedDrain) response.destroy();
      else response.write(text);
    }
  }

  #end(response: ServerResponse): void {
    this.#open.delete(response);
    response.end();
  }
}

const MAX_BODY_BYTES = { stranger: 32 * 1024, approver: 1024 * 1024 };

const TYPES: Record<string, string> = {
  '.html': 'text/html; charset=utf-8',
  '.js': 'text/javascript; charset=utf-8',
  '.css': 'text/css; charset=utf-8',
  '.webmanifest': 'application/manifest+json',
  '.svg': 'image/svg+xml',
  '.png': 'image/png',
};

/** The addresses at which the page starts. They are the same for everyone, and for a request that does not exist. */
const SHELL = /^\/(enrol|request\/[0-9A-Za-z]{1,64})?$/;

/** Reads the built page once. No path from a request ever reaches the disk. */
function loadAssets(folder = new URL('./assets/', import.meta.url)) {
  return new Map(
    readdirSync(folder).map((name) => [
      `/${name}`,
      { type: TYPES[extname(name)] ?? 'text/plain; charset=utf-8', body: readFileSync(new URL(name, folder)) },
    ]),
  );
}

/** A limit for each address, and one for all of them. */
function strangerLimit(): (address: string) => boolean {
  const [each, all] = [new Buckets({ burst: 60, perSecond: 2 }), new Buckets({ burst: 600, perSecond: 50 })];
  return (address) => each.admits(address) && all.admits();
}

/** Answers the page's requests. It decides nothing: each call to the daemon carries the browser's login. */
export class Site {
  readonly #origin: URL;
  readonly #assets = loadAssets();
  readonly #streams = new Streams();
  /** Each approver has their own, so that strangers cannot use up the owner's. */
  readonly #approvers = new Buckets({ burst: 300, perSecond: 50 });
  readonly #admitsStranger = strangerLimit();
  readonly #admitsNewCookie = strangerLimit();
  /** Anyone can make a login fail. The daemon takes few lines, and those must not leave none for an error. */
  readonly #warnings = new Buckets({ burst: 10, perSecond: 1 / 120 });
  /** Whose each login was when the daemon last said, so that a request meets its limit before it costs a call. */
  readonly #names = new Map<string, string>();
  #oidc: Promise<Visit['oidc']> | undefined;

  constructor(
    private readonly daemon: ReturnType<typeof callsOver>,
    public settings: PageSettings,
  ) {
    this.#origin = new URL(settings.url);
  }

  hear(news: PageNews): void {
    if ('change' in news) this.#streams.tell(news.change);
    else if ('ended' in news) this.#streams.endAll(news.ended);
    else this.settings = news.settings;
  }

  /** To the daemon's log. */
  report(level: 'warn' | 'error', line: string): void {
    this.daemon.call('report', { level, line }).catch(() => {});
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

  async #route(exchange: Exchange): Promise<void> {
    const { request, path } = exchange;
    if (!exchange.isForOurHost) {
      const fix = this.settings.behindProxy ? 'A proxy must pass on the Host header.' : `Open ${this.settings.url}/`;
      throw new Refusal(421, `The page is not served under this name. ${fix}`);
    }
    const login = /^[\w-]{43}$/.exec(exchange.cookie('login') ?? '')?.[0] ?? '';
    const approver = await this.#admit(exchange, login);
    const warn = (line: string) => this.#warnings.admits() && this.report('warn', line);
    this.#oidc ??= this.#loadOidc();
    const visit = { exchange, login, approver, control: this.#controlFor(login), oidc: await this.#oidc, warn };
    if (path.startsWith('/api/')) return this.#api(visit, path.slice('/api/'.length));
    if (request.method !== 'GET' && request.method !== 'HEAD') throw new Refusal(405, 'Use GET.');
    if (path === '/oidc/callback') return exchange.redirect(await finishOidc(visit));
    const asset = this.#assets.get(SHELL.test(path) ? '/index.html' : path);
    if (!asset) throw new Refusal(404, 'There is nothing here.');
    exchange.send(200, asset.type, asset.body);
  }

  async #api(visit: Visit, name: string): Promise<void> {
    const { exchange, approver, login } = visit;
    exchange.requireOwnOrigin();
    if (exchange.request.method === 'GET' && name === 'events') {
      if (!approver) throw notSignedIn();
      await this.daemon.call('watch', {}, login);
      return this.#streams.add(exchange.response, login);
    }
    if (exchange.request.method !== 'POST') throw new Refusal(405, 'Use POST.');
    if (name === `probe/${this.settings.probe}`) return exchange.sendJson(200, { reached: true });
    const route = routeFor(visit, name);
    const body = await exchange.json(MAX_BODY_BYTES[approver ? 'approver' : 'stranger']);
    // A slow body must not outlast the login that it began under.
    if (approver && !(await this.#whoIs(login))) throw notSignedIn();
    exchange.sendJson(200, await route(visit, body as never));
  }

  #refuse(exchange: Exchange, error: unknown): void {
    const code = error instanceof Failure ? error.code : 'failed';
    const expected = error instanceof Failure || error instanceof Refusal;
    if (!expected) this.report('error', `internal error on the page: ${messageOf(error)}`);
    const message = expected ? error.message : "Something went wrong. The daemon's log has the details.";
    const status = error instanceof Refusal ? error.status : !expected ? 500 : code === 'not-running' ? 503 : 400;
    if (exchange.path.startsWith('/api/')) exchange.sendJson(status, { error: { message, code } });
    else exchange.send(status, 'text/plain; charset=utf-8', `${message}\n`);
  }

  /** A proxy adds the address that it saw at the end. Without one, a made-up address still meets the common limit. */
  #addressOf({ request }: Exchange): string {
    const forwarded = this.settings.behindProxy && request.headers['x-forwarded-for']?.toString().split(',').pop();
    return (forwarded || request.socket.remoteAddress || '').trim().slice(0, 64);
  }

  /** Resolves to whose login it is, if the request is within its limit. */
  async #admit(exchange: Exchange, login: string): Promise<Visit['approver']> {
    const address = this.#addressOf(exchange);
    const known = this.#names.get(login);
    if (!login || (known === undefined ? this.#admitsNewCookie(address) : this.#approvers.admits(known))) {
      const approver = login ? await this.#whoIs(login) : null;
      if (approver || this.#admitsStranger(address)) return approver;
    }
    exchange.response.setHeader('Retry-After', '5');
    throw new Refusal(429, 'Too many requests. Wait a few seconds.');
  }

  async #whoIs(login: string): Promise<Visit['approver']> {
    const approver = await this.#controlFor(login).call('page.whoami', {});
    if (approver) this.#names.set(login, approver.name);
    else this.#names.delete(login);
    return approver;
  }

  #controlFor(login: string): Control {
    return { call: (method, params) => this.daemon.call(method, params, login), close: async () => {} };
  }

  async #loadOidc(): Promise<Visit['oidc']> {
    const { oidc, url } = this.settings;
    if (!oidc) return undefined;
    const { Oidc } = await import('./oidc.js');
    const { host } = new URL(oidc.issuer);
    return Object.assign(new Oidc(oidc, `${url}/oidc/callback`, () => this.settings.proxy), { host });
  }
}
