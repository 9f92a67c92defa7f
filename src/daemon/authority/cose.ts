// A passkey's public key, as it is made and stored: COSE (RFC 9053), which is a map in CBOR (RFC 8949).

type Item = number | Buffer | undefined;

const MAJOR = { unsigned: 0, negative: 1, bytes: 2, text: 3, array: 4, map: 5 };

/** The members that are numbers or bytes, and where the map ends. Throws a RangeError if it is cut short. */
function readMap(cbor: Buffer): { members: Map<Item, Item>; length: number } {
  let at = 0;
  const take = (count: number) => {
    at += count;
    if (at > cbor.length) throw new RangeError('cut short');
    return cbor.subarray(at - count, at);
  };
  const head = (): [major: number, size: number] => {
    const first = take(1).readUInt8();
    const [major, short] = [first >> 5, first & 31];
    // A size of more than four bytes, or an open one, is in no key, and makes this throw.
    return [major, short < 24 ? short : take(2 ** (short - 24)).readUIntBE(0, 2 ** (short - 24))];
  };
  const item = (): Item => {
    const [major, size] = head();
    if (major === MAJOR.unsigned) return size;
    if (major === MAJOR.negative) return -1 - size;
    if (major === MAJOR.bytes) return take(size);
    if (major === MAJOR.text) take(size);
    const inside = major === MAJOR.array ? size : major === MAJOR.map ? 2 * size : 0;
    for (let skipped = 0; skipped < inside; skipped++) item();
    return undefined;
  };
  const [major, size] = head();
  const members = new Map<Item, Item>();
  for (let read = 0; major === MAJOR.map && read < size; read++) members.set(item(), item());
  return { members, length: at };
}

function toJwk(members: Map<Item, Item>): Record<string, string> | undefined {
  const part = (label: number) => {
    const value = members.get(label);
    return Buffer.isBuffer(value) ? value.toString('base64url') : '';
  };
  const [type, algorithm, curve] = [members.get(1), members.get(3), members.get(-1)];
  if (type === 1 && algorithm === -8 && curve === 6) return { kty: 'OKP', crv: 'Ed25519', x: part(-2) };
  if (type === 2 && algorithm === -7 && curve === 1) return { kty: 'EC', crv: 'P-256', x: part(-2), y: part(-3) };
  return type === 3 && algorithm === -257 ? { kty: 'RSA', n: part(-1), e: part(-2) } : undefined;
}

/** The ES256, EdDSA or RS256 key that these bytes begin with, and how many of them it takes. */
export function readCoseKey(cbor: Buffer): { jwk: Record<string, string>; length: number } | undefined {
  try {
    const { members, length } = readMap(cbor);
    const jwk = toJwk(members);
    return jwk && { jwk, length };
  } catch {
    return undefined;
  }
}
