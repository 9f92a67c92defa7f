// The two ways to pair. Each resolves to whether the app ended up paired.
import { clock, MINUTE, SECOND } from '../core/clock.js';
import { trace } from '../core/trace.js';

const TRIES = 4;
/** The longest that an app stays in the background while the owner pastes its URI. */
const BACKGROUND_MS = 45 * SECOND;

export async function pairByInvite({ owner, checks }, app, random) {
  const askedAt = clock.now;
  const { result, error } = await owner.invite(app);
  await checks.offers.invited(app, askedAt, error);
  if (!result) return false;
  await clock.sleep(random.between(1, 20) * SECOND);
  app.takeUri(result.uri);
  checks.offers.sentTo(app, 'an invite');
  return connect(app, random);
}

export async function connect(app, random) {
  for (let tries = 0; tries < TRIES; tries++) {
    const answer = await app.call({ method: 'connect', params: [random.pick([app.signer, '']), app.secret] });
    if (answer?.result === 'ack') return true;
    await clock.sleep(MINUTE);
  }
  return false;
}

function uriOf({ key, relays, secret }, random) {
  const urls = relays.map(({ url }) => url);
  const values = random.pick([urls, urls, [...urls, urls[0]], ['wss://', ...urls], [urls.join('&relay=')]]);
  return `nostrconnect://${key.pubkey}?${values.map((url) => `relay=${encodeURIComponent(url)}`).join('&')}&secret=${secret}&image=`;
}

export async function pairByUri({ owner, checks, relays }, app, random) {
  app.listenOn(random.some(relays, random.between(1, 3)));
  const uri = uriOf(app, random);
  for (let tries = 0; tries < TRIES; tries++) {
    const pastedAt = clock.now;
    const away = app.habits.sleeps && app.sleep(random.between(SECOND, BACKGROUND_MS));
    let { error } = await owner.pair(app, uri);
    if (!error && random.chance(0.4)) {
      await clock.sleep(random.between(1, 30) * SECOND);
      trace.count('URIs pasted twice');
      ({ error } = await owner.pair(app, uri));
    }
    await away;
    while (!error && !app.signer && clock.now < pastedAt + 4 * MINUTE) await clock.sleep(SECOND);
    checks.offers.pasted(app, pastedAt, error);
    if (app.signer && !error) return true;
    await clock.sleep(MINUTE);
  }
  return false;
}
