// A token's life: jobs come with its URI, each with a key of its own, until it is rotated, expires or is revoked.
import { keyPair } from '../../dist/core/nostr/schnorr.js';
import { clock, DAY, MINUTE, SECOND } from '../core/clock.js';
import { trace } from '../core/trace.js';
import { App } from './app.js';
import { keyAsk, SCOPES } from './asks.js';
import { act } from './lives.js';
import { connect } from './pairing.js';

const JOBS = 3;

/** It asks until it logs out or is shut out, and then once more. */
async function runJob(world, job, uri, random) {
  const { apps, books, plan } = world;
  await clock.sleep(random.between(0, 5 * MINUTE));
  job.takeUri(uri);
  if (await connect(job, random)) {
    trace.count('keys on a token');
    job.state = 'paired';
    if (job.leavingAt === undefined) apps.add(job);
    while (apps.has(job) && clock.now < plan.quietAt && !random.chance(0.02)) {
      await act(world, job, random);
      await clock.sleep(random.between(SECOND, random.pick([10 * SECOND, 40 * MINUTE])));
    }
    if (apps.has(job) && clock.now >= plan.quietAt) return;
  }
  apps.delete(job);
  books.leaving(job);
  if (job.leftAt === undefined && (await job.call({ method: 'logout', params: [] }))?.result === 'ack') books.left(job);
  // The secret that it came with must not let it back in.
  if (job.leftAt !== undefined && job.grantee.secret !== job.secret)
    await job.call({ method: 'connect', params: [job.signer, job.secret] });
  await job.call(keyAsk(job, SCOPES[0], random));
  job.state = 'gone';
  job.listenOn([]);
}

/** Serves jobs by one URI until `endsAt`, and then has `end` shut them out. */
async function useUri(world, token, uri, { endsAt, end }, random) {
  const { books, apps } = world;
  token.secret = new URL(uri).searchParams.get('secret');
  const jobs = Array.from({ length: random.between(2, JOBS) }, () => {
    const name = `${token.name}job${++token.jobs}.`;
    const job = new App(world, random.fork(name), { name, key: keyPair(random.bytes(32)), grantee: token });
    // As bunkerd's own client does.
    job.habits.takesOneRelay = false;
    books.joined(job);
    void runJob(world, job, uri, random.fork(`${name} life`));
    return job;
  });
  await clock.sleep(endsAt - clock.now - 1);
  for (const job of jobs) {
    books.leaving(job);
    apps.delete(job);
  }
  const outcome = await end();
  for (const job of jobs) books.left(job);
  return outcome;
}

export async function liveTokens(world, random) {
  const { plan, owner, books } = world;
  const drawLife = () => random.between(10 * MINUTE, Math.max(20 * MINUTE, Math.min(DAY, plan.calmAt / 3)));
  for (let serial = 1; clock.now < plan.calmAt; serial++) {
    await clock.sleep(random.between(SECOND, 5 * MINUTE));
    const token = { name: `token${serial}.`, jobs: 0 };
    token.grantee = token;
    books.tokens.push(token);
    let issued = await owner.newToken(token, drawLife());
    while (issued) {
      const { uri, expiresAt } = issued;
      const expires = random.chance(0.4);
      const endsAt = expires ? expiresAt : random.between(clock.now, expiresAt);
      const end = async () => {
        await clock.sleep(1);
        if (expires) return void trace.count('tokens that expired');
        return random.chance(0.75) && clock.now < plan.calmAt ? owner.rotate(token, drawLife()) : owner.revoke(token);
      };
      issued = await useUri(world, token, uri, { endsAt, end }, random);
    }
    // Long enough for each job to try the expired token.
    await clock.sleep(random.between(0, 40 * MINUTE));
    await owner.revoke(token);
    token.revokedAt = clock.now;
  }
}
