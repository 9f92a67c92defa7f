// HTTP signatures for an identity that is on a device.
import { beforeAll, describe, expect, it } from 'vitest';
import { encodeStaticQr } from '../../../dist/core/devices/nsealr/frames.js';
import { approve, attached, errorOf, lacksSerial } from '../../signers/rig.js';
import { runningHome, until } from '../../support/home.js';
import { callFor, nostrToolsAccepts, rfc9421Accepts, withHeaders } from '../../support/http-verifiers.js';

const noSerial = lacksSerial('NIP-98 on a serial device');
const ORDER = { method: 'POST', url: 'https://api.example/orders?token=query-secret', headers: {}, body: '{"a":1}' };

let home;
beforeAll(async () => {
  home = await runningHome({ config: '[log]\nlevel = "debug"' });
});

async function signing(route, options = {}) {
  const rig = await attached(home, route);
  const change = { type: 'add', effect: 'allow', perms: 'sign_http', options: { host: 'api.example', ...options } };
  await home.call('policy.change', { client: rig.app.clientPubkey, change });
  const sign = async (fields) =>
    withHeaders(ORDER, JSON.parse(await rig.app.sendRequest('sign_http', [callFor(ORDER, fields)])));
  return { ...rig, sign };
}

for (const route of ['nsd', 'nsealr-serial', 'bunker']) {
  describe.skipIf(noSerial && route !== 'bunker')(route, () => {
    it('signs by NIP-98, releases no bad signature, and keeps nothing that the device says of the event', async () => {
      const { device, name, pubkey, sign } = await signing(route);
      expect(await nostrToolsAccepts(await sign(), pubkey)).toBe(true);
      await device.obey('fault wrong-signature');
      expect(await errorOf(sign())).toMatch(/invalid signature/);
      await device.obey('fault reject');
      expect(await errorOf(sign())).toMatch(route === 'nsd' ? /rejected/ : /reason is withheld/);
      const records = (await home.jsonLines('log', '--key', name)).filter(({ method }) => method === 'sign_http');
      expect(records.map(({ eventId, notes }) => [eventId, notes ?? {}])).toEqual(Array(3).fill([null, {}]));
    });
  });
}

describe('a QR vault', () => {
  it('signs by NIP-98 once the owner approves, and names its limit for a long URL', async () => {
    const { device, name, pubkey, sign } = await signing('qr');
    const signed = sign();
    const { id } = await approve(home, name);
    const prompt = await until(async () => (await home.call('qr.list')).find((it) => it.id === id));
    await device.obey(encodeStaticQr(prompt.request));
    await home.call('qr.answer', { text: device.shown.join('\n') });
    expect(await nostrToolsAccepts(await signed, pubkey)).toBe(true);
    expect(await home.ok('log', 'show', id)).not.toContain(prompt.deviceDigest);
    expect(await errorOf(sign({ url: ORDER.url + 'x'.repeat(50) }))).toMatch(/too large.*limit is 64/);
  });

  it('has no part in what an agent key signs', async () => {
    const key = await home.call('agentKey.add', { name: 'crawler', profile: 'rfc9421' });
    const { sign } = await signing('qr', { agentKey: 'crawler' });
    expect(await rfc9421Accepts(await sign({ key: 'crawler' }), key)).toBe(true);
  });
});
