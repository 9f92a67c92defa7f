// A daemon whose only relays are ones that a test can make misbehave.
import { FaultyRelay } from './faulty-relay.js';
import { onCleanup, runningHome } from './home.js';

export async function startRelay(options) {
  const relay = await FaultyRelay.start(options);
  onCleanup(() => relay.close());
  return relay;
}

export function homeOn(relays) {
  const config = `relays = ${JSON.stringify(relays.map(({ url }) => url))}`;
  return runningHome({ config, builtinRelay: 'enabled = false' });
}

/** The transcript's records of one app's requests for this method. */
export async function recordsOf(home, app, method = 'sign_event') {
  const records = await home.jsonLines('log', '--all');
  return records.filter((record) => record.client === app.pubkey && record.method === method);
}
