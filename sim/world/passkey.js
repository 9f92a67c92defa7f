// A passkey in software, and what the page asks of the daemon to enrol one.
import { createPrivateKey, createPublicKey, sign } from 'node:crypto';
import { isoCBOR } from '@simplewebauthn/server/helpers';
import { Passkey } from '../../test/support/passkey.js';
import { PAGE_URL } from '../machine/machine.js';

/** PKCS #8, up to the 32 bytes of an Ed25519 secret. */
const SECRET_HEAD = Buffer.from('302e020100300506032b657004220420', 'hex');

/** Its key comes from the seed, and is Ed25519, since ECDSA's signatures would differ from run to run. */
class SeededPasskey extends Passkey {
  constructor(random) {
    super('EdDSA');
    const key = createPrivateKey({ key: Buffer.concat([SECRET_HEAD, random.bytes(32)]), format: 'der', type: 'pkcs8' });
    const x = Buffer.from(createPublicKey(key).export({ format: 'jwk' }).x, 'base64url');
    this.cose = isoCBOR.encode(isoCBOR.decodeFirst(this.cose).set(-2, new Uint8Array(x)));
    this.sign = (data) => sign(null, data, key);
  }

  agree(options) {
    return this.get(options, PAGE_URL);
  }
}

/** Resolves to the `passkey`, and to the secret of its `login` if every step worked. */
export async function enrolPasskey(machine, name, random) {
  const passkey = new SeededPasskey(random);
  const onPage = async (method, params) =>
    (await machine.call(method, params, { door: { via: 'page', login: '' } })).result;
  const { result: link } = await machine.call('approver.invite', { name, type: 'passkey' });
  const token = link && new URL(link.url).hash.slice(1);
  const asked = token && (await onPage('page.enrolmentOptions', { token }));
  const login = asked && (await onPage('page.enrol', { token, response: passkey.create(asked.options, PAGE_URL) }));
  return { passkey, login: login?.secret };
}
