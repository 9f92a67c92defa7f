// An app's life: it pairs, is used now and then, and logs out or is revoked. Then another takes its place.
import { keyPair } from '../../dist/core/nostr/schnorr.js';
import { clock, DAY, MINUTE, SECOND } from '../core/clock.js';
import { trace } from '../core/trace.js';
import { App } from './app.js';
import { keyAsk, SCOPES } from './asks.js';
import { pairByInvite, pairByUri } from './pairing.js';

async function switchRelays({ checks }, app) {
  const answer = await app.call({ method: 'switch_relays', params: null });
  const urls = answer && !answer.error && JSON.parse(answer.result);
  if (!urls) return;
  trace.count('relay switches');
  app.follow(urls);
  checks.offers.sentTo(app, 'switch_relays');
}

/** Another app of the owner's, which is paired with a different signer that holds the same key. */
function askAsStranger(world, { signer, relays, name }, random) {
  const stranger = new App(world, random, { name: `${name}-stranger`, key: keyPair(random.bytes(32)) });
  Object.assign(stranger, { signer, relays, state: 'stranger' });
  world.books.joined(stranger);
  stranger.post({ method: 'ping', params: [] });
}

export async function act(world, app, random) {
  const roll = random.between(1, 100);
  if (roll <= 60) return app.call(keyAsk(app, random.pick(roll <= 10 ? SCOPES : SCOPES.toSpliced(2, 1)), random));
  if (roll <= 65) {
    const scope = random.pick(SCOPES.toSpliced(2, 1));
    return Promise.all(Array.from({ length: random.between(3, 20) }, () => app.call(keyAsk(app, scope, random))));
  }
  if (roll <= 70 && app.habits.switches) return switchRelays(world, app);
  if (roll <= 75 && app.habits.sleeps) return app.sleep(random.between(10 * SECOND, 60 * MINUTE));
  if (roll <= 80) return app.call({ method: 'connect', params: [app.signer, random.pick([app.secret, ''])] });
  if (roll <= 85 && app.sameKey) return askAsStranger(world, app, random);
  if (roll > 96) return world.account.sendList(app);
  return app.call({ method: random.pick(['ping', 'get_public_key']), params: [] });
}

async function leave({ owner, books }, app, random) {
  books.leaving(app);
  const loggedOut = app.state === 'paired' && random.chance(0.6) && (await app.call({ method: 'logout', params: [] }));
  if (loggedOut?.result === 'ack') trace.count('logouts');
  else await owner.revoke(app);
  books.left(app);
  // It does not know yet, or does not care.
  if (app.signer) await app.call(keyAsk(app, SCOPES[0], random));
  app.state = 'gone';
  app.listenOn([]);
}

/** Keeps one place in the world filled with an app until the run winds down. */
export async function liveApps(world, place, random) {
  const { apps, plan } = world;
  for (let serial = 1; clock.now < plan.calmAt; serial++) {
    await clock.sleep(random.between(SECOND, 5 * MINUTE));
    const byInvite = random.chance(0.5);
    const twins = [...apps].filter((it) => it.byInvite && !it.sameKey);
    const twin = byInvite && random.chance(0.3) ? random.pick(twins) : undefined;
    const key = twin?.key ?? keyPair(random.bytes(32));
    const app = new App(world, random, { name: `app${place}.${serial}.`, key, sameKey: !twin && random.chance(0.1) });
    app.byInvite = byInvite;
    world.books.joined(app);
    trace.note(app.name, `is ${key.pubkey} ${JSON.stringify({ ...app.habits, sameKey: app.sameKey })}`);

    if (await (byInvite ? pairByInvite : pairByUri)(world, app, random)) {
      trace.count(byInvite ? 'pairings by invite' : 'pairings by URI');
      app.state = 'paired';
      app.pairedAt = clock.now;
      apps.add(app);
      await app.call({ method: 'get_public_key', params: [] });
      if (app.habits.switches) await switchRelays(world, app);
      const leavesAt = clock.now + random.between(10 * MINUTE, Math.max(20 * MINUTE, Math.min(3 * DAY, plan.calmAt)));
      while (clock.now < Math.min(leavesAt, plan.quietAt)) {
        await act(world, app, random);
        await clock.sleep(random.between(SECOND, random.pick([10 * SECOND, 15 * MINUTE])));
      }
      if (clock.now >= plan.calmAt) return;
      apps.delete(app);
    }
    await leave(world, app, random);
  }
}
