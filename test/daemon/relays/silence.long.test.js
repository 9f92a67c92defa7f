import { expect, test } from 'vitest';
import { isSignedBy, note, WireApp } from '../../support/app.js';
import { until } from '../../support/home.js';
import { homeOn, startRelay } from '../../support/relay-home.js';

// The one test of the built daemon's own timings. It waits some 40 s and uses no processor meanwhile.
test('service resumes after a relay goes silent without closing the socket', async () => {
  const relay = await startRelay({ replay: true });
  const home = await homeOn([relay]);
  const app = await WireApp.paired(home, { allow: 'sign_event:1' });
  relay.goSilent();
  await app.listen();
  const id = app.send('sign_event', [JSON.stringify(note())]);
  await until(async () => (await home.call('status')).relays[0].lastError === 'the relay stopped answering');
  expect(isSignedBy(JSON.parse((await app.answerTo(id)).result), home.pubkey)).toBe(true);
});
