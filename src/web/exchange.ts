import type { IncomingMessage, ServerResponse } from 'node:http';
import { parseJson } from '../core/text/json.js';

const POLICY = [
  "default-src 'none'",
  ...['script', 'style', 'img', 'connect', 'manifest'].map((sort) => `${sort}-src 'self'`),
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
  "require-trusted-types-for 'script'",
].join('; ');

/** On every answer, errors included. */
const HEADERS = {
  'Content-Security-Policy': POLICY,
  'X-Frame-Options': 'DENY',
  'X-Content-Type-Options': 'nosniff',
  'X-Robots-Tag': 'noindex',
  // An app that opens the page for an `auth_url` keeps no hold on its window.
  'Cross-Origin-Opener-Policy': 'same-origin',
  'Cross-Origin-Resource-Policy': 'same-origin',
  // With `no-referrer`, some browsers would send our own requests with `Origin: null`.
  'Referrer-Policy': 'same-origin',
  'Permissions-Policy': 'camera=(), microphone=(), geolocation=(), payment=(), usb=()',
  'Cache-Control': 'no-store',
};

/** A request that is refused with this status. The message is for whoever sent it. */
export class Refusal extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

type CookieName = 'login' | 'oidc';

/** One HTTP request to the page at `origin`, and its answer. */
export class Exchange {
  readonly path: string;
  readonly query: string;

  constructor(
    readonly request: IncomingMessage,
    readonly response: ServerResponse,
    private readonly origin: URL,
  ) {
    const [path = '', ...query] = (request.url ?? '').split('?');
    this.path = path;
    this.query = query.join('?');
    for (const [name, value] of Object.entries(HEADERS)) response.setHeader(name, value);
    if (this.#secure) response.setHeader('Strict-Transport-Security', 'max-age=31536000');
  }

  get #secure(): boolean {
    return this.origin.protocol === 'https:';
  }

  /** The prefix keeps a neighbouring host from setting it. Cookies ignore ports, so the name holds ours. */
  #nameOf(cookie: CookieName): string {
    return `${this.#secure ? '__Host-' : ''}bunkerd-${cookie}${this.origin.port && `-${this.origin.port}`}`;
  }

  cookie(cookie: CookieName): string | undefined {
    const start = `${this.#nameOf(cookie)}=`;
    const pairs = this.request.headers.cookie?.split(/;\s*/) ?? [];
    return pairs.find((pair) => pair.startsWith(start))?.slice(start.length);
  }

  /** A lifetime of 0 removes it. It is Lax, since the owner comes from a notification: no GET changes anything. */
  setCookie(cookie: CookieName, value: string, lifetimeMs: number): void {
    const attributes = ['Path=/', `Max-Age=${lifetimeMs / 1000}`, 'HttpOnly', 'SameSite=Lax'];
    if (this.#secure) attributes.push('Secure');
    this.response.appendHeader('Set-Cookie', [`${this.#nameOf(cookie)}=${value}`, ...attributes].join('; '));
  }

  /** Another name that points at this address must get nothing. */
  get isForOurHost(): boolean {
    return URL.parse(`${this.origin.protocol}//${this.request.headers.host}`)?.href === this.origin.href;
  }

  /** A browser names the origin of every POST, and of a GET that another site's script makes. */
  requireOwnOrigin(): void {
    const { origin, 'sec-fetch-site': site = 'same-origin' } = this.request.headers;
    const named = origin ?? (this.request.method === 'GET' ? this.origin.origin : undefined);
    if (named !== this.origin.origin || site !== 'same-origin') throw new Refusal(403, 'Only the page may ask this.');
  }

  async json(maxBytes: number): Promise<unknown> {
    const { request } = this;
    if (!/^application\/json\s*(;|$)/i.test(request.headers['content-type'] ?? '')) {
      throw new Refusal(415, 'Send JSON, as application/json.');
    }
    const tooLarge = new Refusal(413, `That is more than the ${maxBytes / 1024} KiB that the page takes.`);
    if (Number(request.headers['content-length']) > maxBytes) throw tooLarge;
    const chunks: Buffer[] = [];
    let size = 0;
    for await (const chunk of request.iterator({ destroyOnReturn: false })) {
      size += chunk.length;
      if (size > maxBytes) throw tooLarge;
      chunks.push(chunk);
    }
    const body = parseJson(Buffer.concat(chunks).toString());
    if (typeof body !== 'object' || body === null) throw new Refusal(400, 'Send one JSON object.');
    return body;
  }

  send(status: number, type: string, body: string | Buffer): void {
    // What is left of a refused body is not worth reading.
    if (!this.request.complete && status >= 400) this.response.setHeader('Connection', 'close');
    this.response.writeHead(status, { 'Content-Type': type, 'Content-Length': Buffer.byteLength(body) }).end(body);
  }

  sendJson(status: number, value: unknown): void {
    this.send(status, 'application/json; charset=utf-8', JSON.stringify(value ?? null));
  }

  redirect(path: string): void {
    this.response.writeHead(303, { Location: path }).end();
  }
}
