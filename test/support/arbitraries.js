import * as fc from 'fast-check';

/** Every run is the same. `BUNKERD_FUZZ=100` makes a hundred times as many, from another seed. */
export function runs(count) {
  const factor = Number(process.env.BUNKERD_FUZZ ?? 1);
  return { seed: 46 * factor, numRuns: count * factor };
}

const TRICKY = [
  '',
  '__proto__',
  'constructor',
  'null',
  '\ud800',
  '\x00',
  '\x1b[2J',
  '\u202e',
  '%',
  '%ff',
  '"',
  '\\',
  '&',
  '{',
];

export const text = fc.oneof(fc.constantFrom(...TRICKY), fc.string(), fc.string({ unit: 'binary', maxLength: 20 }));
export const junk = fc.oneof(text, fc.constantFrom(null, -1, 1.5, 2 ** 53, true), fc.jsonValue({ maxDepth: 3 }));

/** Mostly the real thing, so that the fuzzer gets past the first check. */
export const mostly = (real) => fc.oneof({ arbitrary: real, weight: 5 }, junk);

/** Valid text with a few pieces cut out or put in. */
export const damaged = (valid) =>
  fc.tuple(valid, fc.array(fc.tuple(fc.nat(), fc.nat(4), text), { maxLength: 3 })).map(([whole, edits]) =>
    edits.reduce((result, [position, cut, insert]) => {
      const at = position % (result.length + 1);
      return result.slice(0, at) + insert + result.slice(at + cut);
    }, whole),
  );

const json = (arbitrary) => arbitrary.map((value) => JSON.stringify(value));

export const template = fc.record(
  {
    kind: mostly(fc.constantFrom(1, 1, 7, 0, '1', [1], 65_537, 2 ** 32 + 1, -0)),
    created_at: mostly(fc.constant(Math.floor(Date.now() / 1000))),
    content: mostly(text),
    tags: mostly(fc.array(fc.array(mostly(text), { maxLength: 3 }), { maxLength: 2 })),
  },
  { noNullPrototype: true },
);

/** JSON lets a key come twice. A policy that read the first and a signer that read the last would disagree. */
const doubleKind = fc.constantFrom('{"kind":1,"kind":7', '{"kind":7,"kind":1', '{"kind":1,"\\u006bind":7');

export const templateJson = fc.oneof(
  json(template),
  damaged(json(template)),
  doubleKind.map((start) => `${start},"created_at":${Math.floor(Date.now() / 1000)},"content":"","tags":[]}`),
);

const METHODS =
  'connect ping get_public_key switch_relays get_relays nip04_encrypt nip04_decrypt nip44_encrypt nip44_decrypt';

export const call = (pubkey) =>
  fc.oneof(
    fc.record({ method: fc.constant('sign_event'), params: mostly(fc.tuple(templateJson)) }),
    fc.record({
      method: mostly(fc.constantFrom(...METHODS.split(' '), 'SIGN_EVENT', 'sign_event:1')),
      params: mostly(fc.tuple(mostly(fc.constant(pubkey)), mostly(text), text, damaged(fc.constant('{"name":"a"}')))),
    }),
  );

/** Frames in either direction, around a real event. */
export function frame(event) {
  const bent = fc
    .tuple(fc.constantFrom(...Object.keys(event)), junk)
    .map(([key, value]) => ({ ...event, [key]: value }));
  const filter = fc.dictionary(fc.constantFrom('#p', '#', 'kinds', 'ids', 'authors', 'since', '__proto__'), junk);
  const words = fc.constantFrom('auth-required: x', 'restricted: x', 'rate-limited: x', 'mute: x', 'filter too large');
  const type = fc.constantFrom('EVENT', 'EOSE', 'CLOSED', 'OK', 'NOTICE', 'AUTH', 'REQ', 'CLOSE');
  const part = fc.oneof(fc.constantFrom('s1', 's2', 's3', 'probe', event.id, false), bent, filter, words, junk);
  const whole = json(fc.tuple(mostly(type), fc.array(part, { maxLength: 3 })).map(([first, rest]) => [first, ...rest]));
  return fc.oneof(whole, whole, damaged(whole));
}
