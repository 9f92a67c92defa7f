// Emulated devices, attached to a running daemon and used by a published client.
import { spawnSync } from 'node:child_process';
import { createRequire } from 'node:module';
import * as nip04 from 'nostr-tools/nip04';
import * as nip44 from 'nostr-tools/nip44';
import { generateSecretKey, getPublicKey } from 'nostr-tools/pure';
import { expect } from 'vitest';
import { Emulator } from '../../dist/tools/emulators/start.js';
import { pairedSigner } from '../support/app.js';
import { onCleanup, until } from '../support/home.js';
import { lacking } from '../support/needs.js';

export const EVERYTHING = 'sign_event:1,nip04_encrypt,nip04_decrypt,nip44_encrypt,nip44_decrypt';

export const succeeds = (command, ...args) => spawnSync(command, args).status === 0;

export function loads(name) {
  try {
    return Boolean(createRequire(import.meta.url)(name));
  } catch {
    return false;
  }
}

export const lacksSerial = (tests) =>
  lacking(tests, { socat: succeeds('socat', '-V'), 'the npm package serialport': loads('serialport') });

/** `said` collects what it reports, and `shown` the codes on a QR vault's screen. */
export async function emulate(route, options = {}) {
  const [said, shown] = [[], []];
  const hooks = { say: (line) => said.push(line), show: (code) => shown.push(code) };
  const device = new Emulator(route, { fast: true, ...hooks, ...options });
  onCleanup(() => device.close());
  await device.plug();
  const prompts = () => said.filter((line) => /^(asked to|approving|rejecting)/.test(line));
  const prompted = (count) => until(() => prompts().length === count, `${count} prompt(s) on the device`);
  return Object.assign(device, { said, shown, prompts, prompted });
}

let keys = 0;

/** Attaches a new identity, and pairs an app that may do everything with it. */
export async function attachTo(home, route, target, more = {}) {
  const { name, pubkey } = await home.call('key.attach', { name: `key${++keys}`, route, target, ...more });
  return { name, pubkey, app: await pairedSigner(home, { key: name, allow: EVERYTHING }) };
}

export async function attached(home, route, options) {
  const device = await emulate(route, options);
  return { device, ...(await attachTo(home, route, device.target)) };
}

/** The error that the app gets. */
export const errorOf = (promise) =>
  promise.then(
    (result) => `no error, but ${JSON.stringify(result)}`,
    (error) => error.message ?? error,
  );

export const healthOf = async (home, name) => (await home.call('status')).signers.find(({ key }) => key === name);

export const pendingOf = (home, name, wanted = () => true) =>
  until(async () => (await home.call('pending.list')).find((row) => row.key === name && wanted(row)), `${wanted}`);

export async function approve(home, name) {
  const row = await pendingOf(home, name, ({ state }) => state === 'asking');
  await home.call('pending.decide', { items: [{ id: row.id, digest: row.digest }], effect: 'allow' });
  return row;
}

async function records(home, filters) {
  const { records: rows } = await home.call('log.search', { ...filters, changes: true, limit: 1000 });
  return Promise.all(rows.map(async ({ seq }) => (await home.call('log.show', { id: `${seq}` })).record));
}

export const lastSigning = async (home, key) =>
  (await records(home, { key })).findLast(({ method }) => method === 'sign_event');

export const recordedFault = (home, key, pattern) =>
  until(
    async () => (await records(home, { key })).find((it) => it.action === 'device.fault' && pattern.test(it.detail)),
    `a recorded fault like ${pattern}`,
  );

/** All four methods, against nostr-tools' own ciphers at the other end. */
export async function expectCiphers(app, pubkey, text = 'héllo 🤙') {
  const secret = generateSecretKey();
  const peer = getPublicKey(secret);
  const conversation = nip44.getConversationKey(secret, pubkey);
  expect(nip44.decrypt(await app.nip44Encrypt(peer, text), conversation)).toBe(text);
  expect(await app.nip44Decrypt(peer, nip44.encrypt(text, conversation))).toBe(text);
  expect(nip04.decrypt(secret, pubkey, await app.nip04Encrypt(peer, text))).toBe(text);
  expect(await app.nip04Decrypt(peer, nip04.encrypt(secret, pubkey, text))).toBe(text);
}
