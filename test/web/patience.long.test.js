import { setTimeout as sleep } from 'node:timers/promises';
import { BunkerSigner, parseBunkerInput } from 'nostr-tools/nip46';
import { generateSecretKey } from 'nostr-tools/pure';
import { expect, test } from 'vitest';
import { isSignedBy, newPool, note } from '../support/app.js';
import { decision, homeWithPage, Visitor } from './visitor.js';

test('with auth_url, an approval after 60 s reaches nostr-tools, which otherwise gives up after 30', async () => {
  const home = await homeWithPage();
  const phone = await Visitor.enrolled(home, 'phone');
  const links = [];
  const pair = async (name) => {
    const pointer = await parseBunkerInput((await home.call('invite', { name })).uri);
    const options = { pool: newPool(), onauth: (url) => links.push([name, url]) };
    const signer = BunkerSigner.fromBunker(generateSecretKey(), pointer, options);
    await signer.connect();
    return signer;
  };
  const [told, untold] = [await pair('told'), await pair('untold')];
  await home.call('client.authUrl', { client: 'told', on: true });

  const outcomes = Promise.allSettled([told.signEvent(note()), untold.signEvent(note())]);
  const rows = await home.pending(2);
  await sleep(60_000);
  await phone.widen('pending.decide', decision('allow', rows));
  const [patient, impatient] = await outcomes;
  expect(isSignedBy(patient.value, home.pubkey)).toBe(true);
  expect(impatient.reason.message).toContain('timeout after 30000ms');
  expect(links).toEqual([['told', `${home.page}/request/${rows.find((it) => it.clientName === 'told').id}`]]);
}, 180_000);
