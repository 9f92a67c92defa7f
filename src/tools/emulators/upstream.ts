// A NIP-46 signer with a relay of its own, on loopback.

import { randomBytes } from 'node:crypto';
import { pino } from 'pino';
import { Failure, messageOf } from '../../core/failure.js';
import {
  type Answer,
  formatAnswer,
  formatAuthUrl,
  parseRequest,
  type RequestMessage,
} from '../../core/nip46/message.js';
import { formatBunkerUri } from '../../core/nip46/uri.js';
import { decrypt, encrypt, sharedX } from '../../core/nostr/cipher.js';
import { NOSTR_CONNECT_KIND, type NostrEvent, tagValues } from '../../core/nostr/event.js';
import { generateKeyPair, signEvent } from '../../core/nostr/schnorr.js';
import { parseJson } from '../../core/text/json.js';
import { visible } from '../../core/text/visible.js';
import { CIPHER_METHODS, cipherFor, isEncrypt } from '../../core/v0/request.js';
import { parseTemplate } from '../../core/v0/template.js';
import { BuiltinRelay } from '../../net/builtin/server.js';
import type { Plug, Puppet } from './puppet.js';

/** Returns what puts the signer online. Its address and its clients last from one time to the next. */
export function upstreamSigner(puppet: Puppet): () => Promise<Plug> {
  const transport = generateKeyPair();
  const secret = randomBytes(16).toString('hex');
  const clients = new Set<string>();
  const log = pino({ enabled: false });
  let port = 0;

  async function serve(client: string, { method, params }: RequestMessage): Promise<string | undefined> {
    const [first = '', second = ''] = params;
    if (method === 'connect' && second === secret) clients.add(client);
    if (!clients.has(client)) throw new Failure('not paired');
    if (method === 'connect') return 'ack';
    if (method === 'get_public_key') return puppet.key.pubkey;
    const cipher = CIPHER_METHODS.find((known) => known === method);
    if (!cipher && method !== 'sign_event') throw new Failure('unknown method');
    const approved = await puppet.prompt(method === 'sign_event' ? `sign ${visible(first)}` : method);
    if (approved === undefined) return undefined;
    if (!approved) throw new Failure('rejected');
    if (cipher)
      return (isEncrypt(cipher) ? encrypt : decrypt)(cipherFor(cipher), sharedX(puppet.key.secret, first), second);
    const event = JSON.stringify(puppet.sign(parseTemplate(parseJson(first))));
    return puppet.fault === 'corrupt-frame' ? event.slice(0, -20) : event;
  }

  async function receive({ pubkey: client, content }: NostrEvent, relay: BuiltinRelay): Promise<void> {
    const shared = sharedX(transport.secret, client);
    const request = parseRequest(decrypt('nip44', shared, content));
    if (!request || puppet.fault === 'silent') return;
    const send = (message: string) => {
      const template = { kind: NOSTR_CONNECT_KIND, created_at: Math.floor(Date.now() / 1000), tags: [['p', client]] };
      relay.router.broadcast(signEvent({ ...template, content: encrypt('nip44', shared, message) }, transport));
    };
    if (puppet.fault === 'auth-url' && request.method !== 'get_public_key') {
      send(formatAuthUrl(request.id, 'https://signer.example/approve'));
      await puppet.pause(2000);
    }
    const answer: Answer | undefined = await serve(client, request).then(
      (result) => (result === undefined ? undefined : { result }),
      (error) => ({ error: messageOf(error) }),
    );
    if (!answer) return;
    if (request.method === 'sign_event') puppet.answer(() => send(formatAnswer(request.id, answer)));
    else send(formatAnswer(request.id, answer));
  }

  return async () => {
    const relay = await BuiltinRelay.start({ host: '127.0.0.1', port, log });
    port = Number(new URL(relay.url).port);
    relay.router.host = {
      listensTo: (event) => tagValues(event, 'p').includes(transport.pubkey),
      admits: () => true,
      receive: (event) => void receive(event, relay).catch(() => puppet.say('cannot read a request')),
      onReader() {},
    };
    const target = formatBunkerUri({ pubkey: transport.pubkey, relays: [relay.url], secret });
    return { target, unplug: () => relay.close() };
  };
}
