// Every value is printed as JSON on one line, so that none can pass for our own words.

import { Failure } from '../../../core/failure.js';
import type { PasskeyProof } from '../../../core/receipts/checks.js';
import { CLAIM_NAMES, CLAIMS, DOUBTS, isClaimName, RECEIPT_TYPE } from '../../../core/receipts/names.js';
import { type Presentation, present } from '../../../core/receipts/present.js';
import { type Verified, verify } from '../../../core/receipts/verify.js';
import { readPublicKey } from '../../../core/sdjwt/keys.js';
import { quoted } from '../../../core/sdjwt/parts.js';
import { EMAIL_TYPE } from '../../../core/sdjwt/verify.js';
import { parseDuration } from '../../../core/text/duration.js';
import type { Json } from '../../../core/text/json.js';
import { formatLocalTime, parsePast } from '../../../core/text/time.js';
import { safeJson } from '../../../core/text/visible.js';
import { count } from '../../../core/text/words.js';
import type { JsonOption } from '../../options.js';
import { note, readJwk, readToken, report } from '../../terminal.js';

const NAME_WIDTH = 14;
const LAST_MS = 253_402_300_799_999;
/** The claims that are times, and their unit in milliseconds. */
const TIMES = new Map(Object.entries({ at: 1, createdAt: 1000, iat: 1000, nbf: 1000, exp: 1000 }));

const nameText = (name: string) => (/^[\w.-]{1,40}$/.test(name) ? name : quoted(name));
const row = (name: string, text: string) => `  ${nameText(name).padEnd(NAME_WIDTH)} ${text}`;
const timeText = (ms: number) => (ms >= 0 && ms <= LAST_MS ? formatLocalTime(ms) : 'no real time');

function claimRow(name: string, value: unknown): string {
  const unit = TIMES.get(name);
  // A run of spaces could push words to the start of the terminal's next row.
  const json = safeJson(value).replace(/[ \u00a0\u3000]{4,}/g, (run) => `[${run.length} spaces]`);
  return row(name, unit && typeof value === 'number' ? `${json} (${timeText(value * unit)})` : json);
}

const doubtLines = (doubt: unknown): string[] =>
  doubt ? [`WARNING: the record ${new Map<unknown, string>(Object.entries(DOUBTS)).get(doubt) ?? 'is in doubt'}.`] : [];

const revealLines = (names: string[]): string[] => [
  ...names.filter(isClaimName).map((name) => row(name, CLAIMS[name])),
  'Any receipt also tells which bunker issued it, and on what day.',
];

function presentedLines({ claims, disclosed }: Presentation, aud: string | undefined): string[] {
  const brief = (name: string) => row(name, quoted(claims[name]));
  const explained = (name: string) =>
    isClaimName(name) ? [brief(name), `${' '.repeat(NAME_WIDTH + 3)}${CLAIMS[name]}`] : [];
  const isReceipt = claims.vct === RECEIPT_TYPE;
  return [
    isReceipt && disclosed.length === 0 ? 'This reveals no claim of the record.' : 'This reveals:',
    ...(isReceipt ? [...disclosed.flatMap(explained), ...revealLines([])] : Object.keys(claims).map(brief)),
    ...doubtLines(isReceipt && claims.doubt),
    aud ? `It is bound to ${quoted(aud)} and their nonce.` : 'Whoever gets it can pass it on.',
    'Two presentations of one token can be linked, and their claims put together.',
  ];
}

const DECIDERS = new Map(
  Object.entries({
    rule: 'by a rule',
    guard: 'by a guard',
    owner: 'by the owner or an approver',
    limit: 'by a limit',
    timeout: 'because nobody answered in time',
    protocol: 'by the protocol',
    error: 'because of an error',
  }),
);

function gist({ decision, by, method, action, error }: Json): string {
  if (action !== undefined) return `The bunker says that it recorded the change ${quoted(action)}:`;
  if (decision === undefined) return 'The bunker says this of one of its records:';
  const request = method === undefined ? 'a request' : `a ${quoted(method)} request`;
  const how = [decision === 'allow' ? 'allowed' : 'denied', DECIDERS.get(`${by}`), error && 'and then failed'];
  return `The bunker says that ${request} was ${how.filter(Boolean).join(' ')}:`;
}

const PASSKEY_PROOFS: Record<PasskeyProof, string> = {
  event: 'The passkey approved exactly this event: its signature is valid, and covers the event that is shown.',
  request:
    "The passkey approved the request with this id: its signature is valid. What was in the request is the bunker's word.",
  change: 'The passkey agreed to a change of this sort, on the terms in its assertion: its signature is valid.',
  statement: "The passkey's signature is valid. That it was for this record is the bunker's word.",
};

function receiptLines({ claims, checked, hidden, issuer }: Verified): string[] {
  const { eventId, passkey } = checked;
  const proofs = [
    eventId && 'The event is whole, and has the id that is given.',
    passkey && PASSKEY_PROOFS[passkey],
  ].flatMap((line) => (line ? `  ${line}` : []));
  const unchecked = [
    !eventId && claims.eventId && "The event's id: that takes identity, kind, createdAt, content and every tag.",
    !passkey &&
      (claims.passkey || claims.assertion) &&
      "The passkey's signature: that takes both passkey and assertion.",
    claims.clientName && claims.clientNamedBy !== 'owner' && "The app's name: an app can call itself anything.",
  ].flatMap((line) => (line ? `  ${line}` : []));
  return [
    'Valid: a bunkerd receipt, unchanged since it was signed.',
    '',
    gist(claims),
    ...CLAIM_NAMES.flatMap((name) => (name in claims ? claimRow(name, claims[name]) : [])),
    ...(proofs.length > 0 ? ['', "Proven without the bunker's word:", ...proofs] : []),
    ...(unchecked.length > 0 ? ['', 'Not checked:', ...unchecked] : []),
    '',
    `Hidden, or not in the record: ${[...(hidden.otherTags ? ['any other tags'] : []), ...hidden.names].join(', ')}.`,
    '',
    `Whose word: the bunker with the receipt key ${issuer.thumbprint}.`,
    ...(issuer.auditKey ? [`The audit key ${issuer.auditKey} vouches for that key.`] : []),
    `Whoever has its passphrase can sign any receipt.${passkey ? ' Whose passkey that is, you must know from elsewhere.' : ''}`,
    ...doubtLines(claims.doubt),
  ];
}

function otherLines({ claims, type, hidden, issuer }: Verified): string[] {
  return [
    `Valid: ${type === EMAIL_TYPE ? 'an email verification token' : 'an SD-JWT'}, unchanged since it was signed.`,
    '',
    'Its issuer says:',
    ...Object.entries(claims).map(([name, value]) => claimRow(name, value)),
    '',
    hidden.digests > 0 ? `Hidden: up to ${count(hidden.digests, 'claim')}; some may be decoys.` : 'Hidden: nothing.',
    '',
    `Whose word: whoever holds the key that you gave, ${issuer.thumbprint}. The name in "iss" is their own claim.`,
    ...(claims.status === undefined ? [] : ['Whether it has been revoked was not checked, as that takes the network.']),
  ];
}

function bindingLine({ binding, claims }: Verified): string {
  if (!binding) {
    return `It has no key binding${claims.cnf ? ', though it names a holder' : ''}: anyone who has seen it could have sent it.`;
  }
  const made = `Its holder bound it to ${quoted(binding.aud)} with the nonce ${quoted(binding.nonce)}, at ${timeText(binding.iat * 1000)}`;
  return binding.demanded ? `${made}, as you demanded.` : `${made}. To rule out a replay, give --aud and --nonce.`;
}

export const verifiedLines = (verified: Verified): string[] => [
  ...(verified.isReceipt ? receiptLines(verified) : otherLines(verified)),
  bindingLine(verified),
];

/** On demand, since presenting and verifying need no home. */
const session = () => import('../../session.js');

interface IssueFlags extends JsonOption {
  disclose?: string[];
  holder?: string;
  anyway?: boolean;
}

export async function issue(id: string, { disclose, anyway, ...options }: IssueFlags): Promise<void> {
  const given = options.holder === undefined ? undefined : await readJwk(options.holder, "the holder's key");
  const holder = given === undefined ? undefined : readPublicKey(given, "The holder's key").jwk;
  const issued = await (await session()).call('receipt.issue', { id, disclose, holder, anyway });
  report(options, issued, issued.token);
  note(...doubtLines(issued.doubt));
  if (options.json) return;
  if (disclose) return note(`This receipt for record ${issued.seq} reveals:`, ...revealLines(issued.disclosed));
  note(
    `This receipt shows all of record ${issued.seq}: ${issued.disclosed.join(', ')}.`,
    'Before you pass it on, keep only what is needed: `bunkerd receipt present FILE --disclose CLAIM,…`.',
  );
}

export async function printKey(options: JsonOption): Promise<void> {
  const key = await (await session()).call('receipt.key', {});
  report(options, key, JSON.stringify(key.jwk));
  if (!options.json) note(`The audit key ${key.auditKey} vouches for it. \`receipt verify\` takes either.`);
}

interface BindingFlags extends JsonOption {
  aud?: string;
  nonce?: string;
}

async function readBoth(file: string, key: string | undefined, what: string) {
  if (file === '-' && key === '-')
    throw new Failure('Only one of the token and the key can be on standard input.', 'usage');
  return [await readToken(file), key === undefined ? undefined : await readJwk(key, what)] as const;
}

export async function presentFile(file: string, options: BindingFlags & { disclose: string[]; holder?: string }) {
  const [token, holder] = await readBoth(file, options.holder, "the holder's key");
  const presented = await present(token, { ...options, holder });
  report(options, presented, presented.token);
  note(...presentedLines(presented, options.aud));
}

export async function verifyFile(
  file: string,
  { at, maxAge, ...options }: BindingFlags & { jwk?: string; auditKey?: string; at?: string; maxAge?: string },
) {
  const [token, jwk] = await readBoth(file, options.jwk, "the issuer's key");
  const now = at === undefined ? undefined : parsePast(at, Date.now()).start;
  const maxAgeMs = maxAge === undefined ? undefined : parseDuration(maxAge);
  const verified = await verify(token, { ...options, jwk, now, maxAgeMs });
  report(options, verified, ...verifiedLines(verified));
}
