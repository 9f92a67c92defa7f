// A passkey in software, which a test can make misbehave.
import { createHash, generateKeyPairSync, randomBytes, sign } from 'node:crypto';
import { isoCBOR } from '@simplewebauthn/server/helpers';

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
    const attestationObject = encode(isoCBOR.encode(attestation));
    return this.#credential({ clientDataJSON, attestationObject, authenticatorData: encode(authData) });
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
