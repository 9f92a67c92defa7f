// The page's HTTP API as a browser uses it.
import { request } from 'node:http';
import { text } from 'node:stream/consumers';
import { freePort, runningHome } from '../support/home.js';
import { Passkey } from '../support/passkey.js';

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
