// What the tests of a job's side share: tokens, a scripted bunker, and web servers that keep what they are sent.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { nip44 } from 'nostr-tools';
import { finalizeEvent, generateSecretKey, getPublicKey } from 'nostr-tools/pure';
import { launch, onCleanup, PROGRAM, scratchFolder } from '../support/home.js';
import { startRelay } from '../support/relay-home.js';

let tokens = 0;

/** A token that must ask for all but `allow`. */
export async function newToken(home, allow) {
  const name = `job-${++tokens}`;
  return { name, uri: (await home.call('token.new', { name, allow })).uri };
}

/** Approves or denies the one request that waits, and returns it. */
export async function decide(home, verb) {
  const [request] = await home.pending();
  await home.ok(verb, request.id, ...(verb === 'approve' ? ['--digest', request.digest] : []));
  return request;
}

/** Node.js as a job runs it: with these variables and no others, in an empty folder that is also its `HOME`. */
export function startNode(args, { env, input } = {}) {
  const folder = scratchFolder();
  const running = launch(process.execPath, args, { env: { HOME: folder, ...env }, input, cwd: folder });
  return Object.assign(running, { folder });
}

export const startJob = (uri, args, { env, input } = {}) =>
  startNode([PROGRAM, ...args], { env: { BUNKERD_URI: uri, ...env }, input });

export async function ended(running) {
  return { code: await running.exited, stdout: running.stdout, stderr: running.stderr };
}

export const runJob = (...args) => ended(startJob(...args));

/**
 * Another make of signer. `script[method](params, reply)` answers by calling `reply(fields, signer?)`, as often as it
 * likes. `requests` holds what it was asked.
 */
export async function scriptedBunker(script = {}) {
  const secret = generateSecretKey();
  const pubkey = getPublicKey(secret);
  const result = (text) => (_, reply) => reply({ result: text });
  const methods = { connect: result('ack'), ping: result('pong'), get_public_key: result(pubkey), ...script };
  const requests = [];
  const seen = new Set();
  const relay = await startRelay({
    onEvent(event) {
      if (seen.has(event.id)) return;
      seen.add(event.id);
      const key = nip44.getConversationKey(secret, event.pubkey);
      const { id, method, params } = JSON.parse(nip44.decrypt(event.content, key));
      requests.push({ method, params });
      methods[method]?.(params, (fields, signer = secret) => {
        const content = nip44.encrypt(JSON.stringify({ id, ...fields }), key);
        const reply = { kind: 24133, created_at: event.created_at, tags: [['p', event.pubkey]], content };
        relay.deliver({ ...finalizeEvent(reply, signer), pubkey });
      });
    },
  });
  const uri = `bunker://${pubkey}?relay=${encodeURIComponent(relay.url)}&secret=${'5e'.repeat(16)}`;
  return { uri, pubkey, relay, requests, signed: (template) => finalizeEvent(template, secret) };
}

/** `answer(request)` gives `{status, headers, body}`, or nothing for 200. `seen` holds the requests. */
export async function startSite(answer = () => {}) {
  const site = { seen: [] };
  const server = createServer(async (incoming, outgoing) => {
    const { method, headers, url: path } = incoming;
    const bytes = await buffer(incoming);
    const request = { method, headers, path, url: site.origin + path, body: bytes.length > 0 ? bytes : undefined };
    site.seen.push(request);
    const response = (await answer(request)) ?? {};
    outgoing.writeHead(response.status ?? 200, response.headers).end(response.body ?? 'ok');
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onCleanup(() => server.close().closeAllConnections());
  site.host = `127.0.0.1:${server.address().port}`;
  site.origin = `http://${site.host}`;
  return site;
}

/** Lets a token have requests to this site signed, by an agent key or else by the identity. */
export const allowSite = (home, token, { host }, options) =>
  home.call('policy.change', {
    client: token.name,
    change: { type: 'add', effect: 'allow', perms: 'sign_http', options: { host, ...options } },
  });
