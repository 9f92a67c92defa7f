// The owner's phone on the approval page, and apps that ask.
import * as nip44 from 'nostr-tools/nip44';
import { generateSecretKey, getPublicKey } from 'nostr-tools/pure';
import { WireApp } from '../support/app.js';
import { newPhone } from '../support/browser.js';

export const enrolmentLink = async (home, name) => (await home.call('approver.invite', { name, type: 'passkey' })).url;

export async function enrolledPhone(home, name = 'phone', options = {}) {
  const phone = await newPhone(options);
  await phone.enrol(await enrolmentLink(home, name));
  return phone;
}

/** An app that chose its own name. */
export async function appNamed(home, name, terms = {}) {
  const app = await WireApp.forInvite((await home.call('invite', terms)).uri);
  await app.result('connect', [app.signer, app.secret, '', JSON.stringify({ name })]);
  return app;
}

/** Asks to read a message from a stranger, and returns the request's id. */
export function askToDecrypt(home, app, text) {
  const sender = generateSecretKey();
  const payload = nip44.encrypt(text, nip44.getConversationKey(sender, home.pubkey));
  return app.send('nip44_decrypt', [getPublicKey(sender), payload]);
}

/** Asks to read a wallet's key, which takes the owner's word whatever the rules say. */
export async function askForWallet(home, app) {
  const wallet = JSON.stringify([['privkey', Buffer.from(generateSecretKey()).toString('hex')]]);
  return app.send('nip44_decrypt', [home.pubkey, await app.result('nip44_encrypt', [home.pubkey, wallet])]);
}

export const linkOf = (home, query = '') =>
  `nostrconnect://${getPublicKey(generateSecretKey())}?relay=${home.relayUrl}&secret=c0ffee${query}`;
