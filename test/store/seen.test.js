import { expect, it } from 'vitest';
import { sha256Hex } from '../../src/core/nostr/event.js';
import { REMEMBER_MS, rememberEvent } from '../../src/daemon/relays/envelope.js';
import { forgetSeen, wasSeen } from '../../src/daemon/store/requests.js';
import { newStore } from '../transcript/fixtures.js';

const NOW = 1_800_000_000_000;
const MINUTE = 60_000;

it("remembers a client's event until it can never be served again, and a stranger's for a bounded time", () => {
  const store = newStore();
  const events = [
    ['old', -600, true],
    ['fresh', 0, true],
    ['a day ahead', 1440, true],
    ['a stranger, a day ahead', 1440, false],
  ].map(([name, minutes, paired]) => {
    const event = { name, eventId: sha256Hex(name), createdAt: (NOW + minutes * MINUTE) / 1000 };
    rememberEvent({ store, now: () => NOW }, event, paired);
    return event;
  });
  const leftAfter = (minutes) => {
    forgetSeen(store, NOW + minutes * MINUTE, REMEMBER_MS, 100);
    return events.filter((event) => wasSeen(store, event)).map(({ name }) => name);
  };

  expect(leftAfter(29)).toEqual(events.map(({ name }) => name));
  expect(leftAfter(41)).toEqual(['a day ahead']);
  expect(leftAfter(1440 + 29)).toEqual(['a day ahead']);
  expect(leftAfter(1440 + 31)).toEqual([]);
});
