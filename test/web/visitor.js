// The page's HTTP API as a browser uses it, with a passkey in software that a test can make misbehave.
import { createHash, generateKeyPairSync, randomBytes, sign } from 'node:crypto';
import { request } from 'node:http';
import { text } from 'node:stream/consumers';
import { isoCBOR } from '@simplewebauthn/server/helpers';
import { freePort, runningHome } from '../support/home.js';

const sha256 = (data) => createHash('sha256').update(data).digest();
const encode = (bytes) => Buffer.from(bytes).toString('base64url');
const decode = (part) => new Uint8Array(Buffer.from(part, 'base64url'));

const KEYS = {
  ES256: [['ec', { namedCurve: 'P-256' }], ({ x, y }) => ({ 1: 2, 3: -7, '-1': 1, '-2': decode(x), '-3': decode(y) })],
  EdDSA: [['ed25519'], ({ x }) => ({ 1: 1, 3: -8, '-1': 6, '-2': decode(x) })],
  RS256: [['rsa', { modulusLength: 2048 }], ({ n, e }) => ({ 1: 3, 3: -257, '-1': decode(n), '-2': decode(e) })],
};

const FLAGS = { present: 0x01, verified: 0x04, attested: 0x40 };

export class Passkey {
  id = encode(randomBytes(16));
  counter = 0;

  constructor(algorithm = 'ES256') {
    const [type, toCose] = KEYS[algorithm];
    const { publicKey, privateKey } = generateKeyPairSync(...type);
    const cose = Object.entries(toCose(publicKey.export({ format: 'jwk' })));
    this.cose = isoCBOR.encode(new Map(cose.map(([label, value]) => [Number(label), value])));
    this.sign = (data) => sign(algorithm === 'EdDSA' ? null : 'sha256', data, privateKey);
  }

  create({ challenge }, origin, faults = {}) {
    const id = decode(this.id);
    const head = this.#data(origin, faults, FLAGS.attested);
    const authData = new Uint8Array(Buffer.concat([head, Buffer.alloc(16), Buffer.of(0, id.length), id, this.cose]));
    const attestation = new Map(Object.entries({ fmt: 'none', attStmt: new Map(), authData }));
    const clientDataJSON = encode(JSON.stringify({ type: 'webauthn.create', challenge, origin, ...faults.client }));
    return this.#credential({ clientDataJSON, attestationObject: encode(isoCBOR.encode(attestation)) });
  }

  /** `faults` are `{unverified, rpId, counter, client}`, the last being fields of the client data. */
  get({ challenge }, origin, faults = {}) {
    const data = this.#data(origin, faults);
    const client = JSON.stringify({ type: 'webauthn.get', challenge, origin, ...faults.client });
    const signature = encode(this.sign(Buffer.concat([data, sha256(client)])));
    return this.#credential({ clientDataJSON: encode(client), authenticatorData: encode(data), signature });
  }

  #data(origin, { unverified, rpId = new URL(origin).hostname, counter = ++this.counter }, flags = 0) {
    const tail = Buffer.of(flags | FLAGS.present | (unverified ? 0 : FLAGS.verified), 0, 0, 0, 0);
    tail.writeUInt32BE(counter, 1);
    return Buffer.concat([sha256(rpId), tail]);
  }

  #credential(response) {
    return { id: this.id, rawId: this.id, type: 'public-key', response, clientExtensionResults: {} };
  }
}

/** A running home that serves the page on `home.webPort`, at the address `home.page`. `web` is more of its section. */
export async function homeWithPage({ web = '', config = '' } = {}) {
  const webPort = await freePort();
  const home = await runningHome({ config: `${config}\n[web]\nlisten = "127.0.0.1:${webPort}"\n${web}` });
  return Object.assign(home, { webPort, page: (await home.call('status')).page });
}

let visitors = 0;

export class Visitor {
  cookies = new Map();
  /** Each has a loopback address of its own, and so its own rate limit. */
  localAddress = `127.0.1.${1 + (visitors++ % 250)}`;

  constructor(home, passkey = new Passkey()) {
    this.home = home;
    this.passkey = passkey;
  }

  static async enrolled(home, name, passkey) {
    const visitor = new Visitor(home, passkey);
    await visitor.enrol((await home.call('approver.invite', { name, type: 'passkey' })).url);
    return visitor;
  }

  /** Resolves at the answer's headers. A header given as `undefined` is left out. */
  open(method, path, { headers, body } = {}) {
    const { page, webPort: port } = this.home;
    const cookie = [...this.cookies].map((pair) => pair.join('=')).join('; ');
    const usual = method === 'POST' ? { origin: page, 'content-type': 'application/json' } : {};
    const all = Object.entries({ host: new URL(page).host, cookie, ...usual, ...headers }).filter(([, it]) => it);
    const target = { host: '127.0.0.1', port, localAddress: this.localAddress, agent: false };
    return new Promise((resolve, reject) => {
      request({ ...target, method, path, headers: Object.fromEntries(all) }, (response) => {
        for (const line of response.headers['set-cookie'] ?? []) {
          const [name, value] = line.split(';')[0].split('=');
          if (value) this.cookies.set(name, value);
          else this.cookies.delete(name);
        }
        resolve(response);
      })
        .on('error', reject)
        .end(body);
    });
  }

  async send(method, path, options) {
    const response = await this.open(method, path, options);
    return { status: response.statusCode, headers: response.headers, body: await text(response) };
  }

  /** Rejects with the page's message, and its `status`. */
  async post(name, params = {}) {
    const { status, body } = await this.send('POST', `/api/${name}`, { body: JSON.stringify(params) });
    if (status !== 200) throw Object.assign(new Error(JSON.parse(body).error.message), { status });
    return JSON.parse(body);
  }

  async enrol(url, faults) {
    const token = new URL(url).hash.slice(1);
    const { options } = await this.post('enrol/options', { token });
    return this.post('enrol', { token, response: this.passkey.create(options, this.home.page, faults) });
  }

  async login(faults) {
    return this.post('login', { response: this.passkey.get(await this.post('login/options'), this.home.page, faults) });
  }

  /** The options of the passkey's prompt, for an act that must need one. */
  async prompt(method, params) {
    const { passkey } = await this.post('act', { method, params });
    if (!passkey) throw new Error(`${method} was done without a passkey`);
    return passkey;
  }

  async confirm(options, faults) {
    return (await this.post('act/confirm', { response: this.passkey.get(options, this.home.page, faults) })).result;
  }

  async widen(method, params) {
    return this.confirm(await this.prompt(method, params));
  }

  /** For an act that must need no passkey. */
  async narrow(method, params) {
    const answer = await this.post('act', { method, params });
    if (answer.passkey) throw new Error(`${method} asked for a passkey`);
    return answer.result;
  }
}

export const decision = (effect, rows, more) => ({
  effect,
  items: rows.map(({ id, digest }) => ({ id, digest })),
  ...more,
});

export const recordOf = async (home, id) => (await home.call('log.show', { id })).record;

export async function lastChange(home, action) {
  const { records } = await home.call('log.search', { changes: true, limit: 200 });
  return records.findLast((it) => it.action === action);
}

export async function denyAll(home) {
  const rows = await home.call('pending.list');
  if (rows.length > 0) await home.call('pending.decide', decision('deny', rows));
}
