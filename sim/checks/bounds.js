// The transcript verifies, and nothing that the daemon holds grows with time.
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { eachPage, verifyTranscript } from '../../dist/daemon/transcript/verify.js';
import { clock, DAY, HOUR, MINUTE } from '../core/clock.js';
import { trace } from '../core/trace.js';
import { life } from '../machine/life.js';

const MIB = 1024 * 1024;
/** How long after its request a row may still be needed. */
const ROW_LIFE_MS = { pending: 30 * MINUTE, seen: 75 * MINUTE, outbox: 90 * MINUTE };
/** An app whose pairing has ended is still told why for a week. */
const KEY_LIFE_MS = 7 * DAY + 3 * HOUR;
const MAX_SOCKETS_PER_RELAY = 32;
const MAX_HEAP_GROWTH = 8 * MIB;

function liveHeap() {
  setFlagsFromString('--expose-gc');
  runInNewContext('gc')();
  return process.memoryUsage().heapUsed;
}

export class Bounds {
  #world;
  #heap = {};

  constructor(world) {
    this.#world = world;
  }

  /** A daemon that is down, sealed or out of disk cannot tidy up, so it is looked at only once it has had time to. */
  audit() {
    const { machine, books, relays } = this.#world;
    if (!machine.trouble.clear(clock.now - 2 * MINUTE)) return;
    const requests = [...books.requests.values()];
    const apps = [...books.clients.values()].flatMap((client) => client.apps);
    const appsWithin = (ms) => apps.filter(({ state, leftAt }) => state !== 'stranger' && !(leftAt < clock.now - ms));
    const greetings = 8 * appsWithin(Infinity).filter(({ joinedAt }) => joinedAt > clock.now - 2 * HOUR).length;
    const others = { pending: 0, seen: books.messages.length, outbox: greetings };
    for (const [table, ms] of Object.entries(ROW_LIFE_MS)) {
      const recent = requests.filter(({ sentAt }) => sentAt > clock.now - ms).length;
      this.#atMost(`rows in ${table}`, this.#rows(table), recent + others[table]);
    }
    const lately = appsWithin(KEY_LIFE_MS).filter(({ grantee }) => !books.tokens.includes(grantee));
    // A token keeps its address after its last job has left.
    const tokens = books.tokens.filter(({ revokedAt }) => !(revokedAt < clock.now - KEY_LIFE_MS));
    this.#atMost('rows in invites', this.#rows('invites'), lately.length);
    // All `--same-key` apps share the identity's row, which is kept for good.
    const addresses = lately.filter(({ sameKey }) => !sameKey).length + Number(apps.some(({ sameKey }) => sameKey));
    this.#atMost('rows in transports', this.#rows('transports'), addresses + tokens.length);
    this.#atMost('sockets', life.sockets.size, MAX_SOCKETS_PER_RELAY * relays.length);
    this.#atMost('timers', life.timers.size, 20 + 2 * (MAX_SOCKETS_PER_RELAY * relays.length + this.#rows('pending')));
    this.#weighHeap();
  }

  async verifyTranscript() {
    const { machine, auditKey } = this.#world;
    await machine.call('log.begin');
    const pages = eachPage(async (after) => (await machine.call('log.page', { after })).result);
    const { problem, records } = await verifyTranscript(pages, { auditKey });
    if (problem) trace.fail('bounds', `the transcript does not verify: ${problem.message}`);
    trace.count('records verified', records);
  }

  /** The heap is the whole simulation's, and differs from run to run, so it stays out of the digest. */
  #weighHeap() {
    const { startedAt } = this.#world.machine;
    if (clock.now - startedAt < 6 * HOUR || clock.now - this.#heap.weighedAt < 6 * HOUR) return;
    const bytes = liveHeap();
    if (this.#heap.startedAt !== startedAt) this.#heap = { startedAt, first: bytes };
    this.#heap.weighedAt = clock.now;
    this.#atMost('KiB of heap growth', Math.round((bytes - this.#heap.first) / 1024), MAX_HEAP_GROWTH / 1024);
  }

  #rows(table) {
    return this.#world.database.prepare(`SELECT count(*) FROM ${table}`).pluck().get();
  }

  #atMost(what, actual, limit) {
    trace.peak(`most ${what}`, actual);
    if (actual > limit) trace.fail('bounds', `there are ${actual} ${what}, and no more than ${limit} can be needed`);
  }
}
