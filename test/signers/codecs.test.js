import { createHash } from 'node:crypto';
import * as fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import {
  decodeSerialFrame,
  encodeAnimatedQr,
  encodeSerialFrame,
  encodeStaticQr,
  findQrCodes,
  fitQr,
  QrReader,
} from '../../src/core/devices/nsealr/frames.js';
import { devicePages, parseNsealrResponse, toNsealrRequest } from '../../src/core/devices/nsealr/wire.js';
import { checkRoute } from '../../src/core/devices/routes.js';
import { verifySigned } from '../../src/core/devices/verify.js';
import { cipherRequest, newRequestId, signingRequest } from '../../src/core/v0/request.js';
import { LocalSigner } from '../../src/daemon/signers/local.js';
import { MAX_LINE_BYTES, splitLines } from '../../src/daemon/signers/serial.js';
import { parseAid, parseApduResponse } from '../../src/daemon/signers/smartcard/apdu.js';

const PUBKEY = '4f355bdcb7cc0af728ef3cceb9615d90684bb5b2ca5f859ab0f0b704075871aa';
const CONTEXT = { client: 'app', client_pubkey: PUBKEY, route: 'local' };
const SEEDED = { seed: 46, numRuns: 200 };

const request = (fields) =>
  signingRequest(
    newRequestId(0),
    PUBKEY,
    { kind: 1, created_at: 1710000000, tags: [], content: '', ...fields },
    CONTEXT,
  );

function scan(codes) {
  const reader = new QrReader();
  for (const code of codes) {
    const message = reader.add(code);
    if (message) return message.value;
  }
}

const message = fc.record({ text: fc.string({ unit: 'binary', maxLength: 100 }) });

describe('serial frames', () => {
  test('come back as they went, with either line ending', async () => {
    const roundTrip = (value, ending) => {
      const frame = encodeSerialFrame('response', value).replace('\n', ending);
      expect(decodeSerialFrame(frame)).toEqual({ type: 'response', value });
    };
    await fc.assert(fc.property(message, fc.constantFrom('\n', '\r\n', ''), roundTrip), SEEDED);
  });

  test('are refused when any one character changes', () => {
    const frame = encodeSerialFrame('request', { text: 'hello' }).trimEnd();
    for (let i = 0; i < frame.length; i++) {
      const changed = frame.slice(0, i) + (frame[i] === 'a' ? 'b' : 'a') + frame.slice(i + 1);
      expect(() => decodeSerialFrame(changed)).toThrow(/^it/);
    }
  });

  test('lines are the same however the bytes arrive, and an endless one is reported once', async () => {
    const stream = `\xff\x00boot\r\none\n${'x'.repeat(3 * MAX_LINE_BYTES)}\r\ntwo\r\nunfinished`;
    const split = (size) => {
      const seen = [];
      const feed = splitLines({ line: (line) => seen.push(line), endless: () => seen.push(null) });
      for (let i = 0; i < stream.length; i += size) feed(Buffer.from(stream.slice(i, i + size), 'latin1'));
      expect(seen).toEqual(['\xff\x00boot', 'one', null, 'two']);
    };
    await fc.assert(fc.property(fc.integer({ min: 1, max: stream.length }), split), SEEDED);
  });
});

describe('QR codes', () => {
  const long = { text: 'é'.repeat(300) };

  test('frames are read in any order and repeated', async () => {
    const frames = encodeAnimatedQr(long, 100);
    const doubled = [...frames, ...frames];
    const order = fc.shuffledSubarray(doubled, { minLength: doubled.length });
    await fc.assert(
      fc.property(order, (codes) => void expect(scan(codes)).toEqual(long)),
      SEEDED,
    );
  });

  test('a misread frame costs none of the frames already read', () => {
    const [first, ...rest] = encodeAnimatedQr(long);
    const reader = new QrReader();
    reader.add(first);
    expect(() => reader.add(rest[0].replace(':2/', ':3/'))).toThrow('checksum');
    expect(reader.progress).toEqual({ have: 1, total: 4 });
    expect(rest.map((code) => reader.add(code)).at(-1)).toEqual({ value: long });
  });

  test.each([
    ['1/65:e30', 'the limit is 64'],
    ['3/2:e30', 'frame 3 of only 2'],
    ['0/2:e30', 'neither'],
    [`1/2:${'A'.repeat(257)}`, 'the limit is 256'],
    ['1/1:e30', 'digest'],
  ])('a frame %#, with a good checksum, is still refused: %s', (rest, why) => {
    const body = `nsealr1a:${'0'.repeat(64)}:${rest}`;
    const sum = createHash('sha256').update(body).digest('hex').slice(0, 16);
    expect(() => new QrReader().add(`${body}:${sum}`)).toThrow(why);
  });

  test('codes are found as zbarcam, a scanner with no Enter and a paste give them', () => {
    const frames = encodeAnimatedQr(long);
    for (const text of [frames.map((it) => `QR-Code:${it}\r\n`).join(''), frames.join(''), JSON.stringify(frames)]) {
      expect(findQrCodes(text)).toEqual(frames);
    }
  });

  test('a request is static when that fits, and otherwise in as few frames as fit', () => {
    expect(fitQr(long, () => true)).toEqual([encodeStaticQr(long)]);
    const frames = fitQr(long, (code) => code.length <= 200);
    expect(frames).toHaveLength(8);
    expect(scan(frames)).toEqual(long);
    expect(scan(fitQr(long, () => false))).toEqual(long);
  });
});

describe('limits', () => {
  test("nsealr-serial refuses what would not fit the device's answer", () => {
    checkRoute('nsealr-serial', request({ content: 'x'.repeat(314) }));
    expect(() => checkRoute('nsealr-serial', request({ content: 'x'.repeat(315) }))).toThrow(
      "the device's answer has 742 bytes, and the limit is 741",
    );
    expect(() => checkRoute('nsealr-serial', request({ content: '"'.repeat(158) }))).toThrow('743 bytes');
  });

  test("an identity can raise a route's limits, but not a device's", () => {
    checkRoute('nsd', request({ kind: 70000 }), { kinds: [[70000, 70000]] });
    checkRoute('qr', request({ content: 'x'.repeat(512) }));
    expect(() => checkRoute('qr', request({ content: 'x'.repeat(513) }), { contentBytes: 9999 })).toThrow(
      'limit is 512',
    );
  });

  test.each(['nsealr-serial', 'smartcard', 'qr'])('%s says that it has no ciphers', (route) => {
    const asked = cipherRequest('1', PUBKEY, { method: 'nip44_encrypt', peer: PUBKEY, text: 'hi' }, CONTEXT);
    expect(() => checkRoute(route, asked)).toThrow('cannot encrypt or decrypt');
  });
});

describe('the wire form', () => {
  test('leaves out what devices refuse', () => {
    const asked = request({ content: 'hi' });
    expect(JSON.stringify(toNsealrRequest(asked))).toBe(
      `{"version":1,"request_id":"${asked.id}","method":"sign_event","params":{"event_template":{"created_at":1710000000,"kind":1,"tags":[],"content":"hi"}}}`,
    );
  });

  test('takes an error code that it does not know', () => {
    const response = { version: 1, request_id: 'a', ok: false, error: { code: 'new', message: '', retryable: true } };
    expect(parseNsealrResponse(response)).toEqual(response);
  });

  test('shows an empty tag as a line of its own', () => {
    const [, , tags] = devicePages(request({ tags: [[], ['t', '']] }).event_template, PUBKEY);
    expect(tags.lines).toEqual(['Tag 1/2', 'empty tag', 'Tag 2/2', 't', '']);
  });
});

test("a card's status words and lengths are checked", () => {
  expect(parseApduResponse(Buffer.from('abcd9000', 'hex'), 2)).toBe('abcd');
  expect(() => parseApduResponse(Buffer.from('ab9000', 'hex'), 2)).toThrow('1 bytes instead of 2');
  expect(() => parseApduResponse(Buffer.from('6d00', 'hex'))).toThrow(/6D00.*--aid/);
  expect(parseAid('0xF0:01 02:03:04')).toBe('f001020304');
  expect(() => parseAid('f001')).toThrow('5 to 16 bytes');
});

describe('a signed event', () => {
  const signer = () => new LocalSigner(Buffer.alloc(32, 0x11));

  test.each([
    [{ pubkey: '0'.repeat(64) }, 'another key'],
    [{ kind: 2 }, 'its kind'],
    [{ created_at: 1 }, 'its created_at'],
    [{ content: 'e\u0301' }, 'its content'],
    [{ tags: [['t', 'a', '']] }, 'its tags'],
    [{ id: '0'.repeat(64) }, 'its id'],
    [{ sig: '1'.repeat(128) }, 'invalid signature'],
    [{ sig: 'nonsense' }, 'invalid signature'],
  ])('is refused with %o', async (change, why) => {
    const asked = request({ content: 'é', tags: [['t', 'a']] });
    const event = await signer().sign(asked);
    expect(verifySigned(asked, { ...event, extra: 1 })).toEqual(event);
    expect(() => verifySigned(asked, { ...event, ...change })).toThrow(why);
  });

  test('is not made for another key, nor after the key is wiped', async () => {
    await expect(signer().sign({ ...request(), signer: { pubkey: '0'.repeat(64) } })).rejects.toThrow('another key');
    const secret = Buffer.alloc(32, 0x11);
    const closed = new LocalSigner(secret);
    await closed.close();
    expect(secret).toEqual(Buffer.alloc(32));
    await expect(closed.sign(request())).rejects.toThrow('locked');
  });
});
