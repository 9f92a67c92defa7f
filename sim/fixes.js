// What `--without` can take out of the program, to show that the checks notice. Each edit replaces a text that must be
// in that file of dist/ exactly once. `check` is the one that has to fail.
const fix = (check, file, text, becomes = '') => ({ check, edit: { file, text, becomes } });
const MACHINE = 'daemon/requests/machine.js';

export const FIXES = {
  // Faults that the program once had.
  'kept-address': fix('answers', 'daemon/apps/pairing.js', 'earlierTransport(parts, identity, pubkey))', 'undefined)'),
  'repeated-greeting': fix('answers', 'daemon/apps/greeting.js', 'pairedAt + GREETING_MS', 'pairedAt'),
  'relay-proofs': fix('answers', 'daemon/relays/network.js', 'signProbe: sign,'),
  paging: fix('answers', 'net/remote/catch-up.js', 'until = this.#nextUntil()', 'until = undefined'),
  'silence-to-strangers': fix('answers', 'daemon/requests/dispatch.js', '!isForUs(parts, envelope, client)', 'false'),
  'cut-off-status': fix('status', 'daemon/status.js', ' ?? cutOffText(cutOff)'),
  'review-in-digest': fix('approvals', MACHINE, 'digest: approvalDigest(changed)', 'digest: ticket.digest'),
  'stored-hold': fix('approvals', 'daemon/requests/stored.js', 'heldBy, ...stored }', '...stored, heldBy: [] }'),

  // What the other checks are there to guard.
  records: fix('authority', 'daemon/requests/conclude.js', 'transcript.request(outcome);', ';'),
  rules: fix(
    'authority',
    MACHINE,
    "const allowed = verdict.effect === 'allow' && !isHeld;",
    'const allowed = true; verdict.effect = "allow";',
  ),
  'compared-with': fix('approvals', MACHINE, 'compared_with: comparison(ticket, verdict.background),'),
  'sticky-hold': fix('approvals', MACHINE, '...before.heldBy, '),
  'rotated-keys': fix('authority', 'daemon/store/tokens.js', 'deleteTokenKeys(store, id);'),
  'token-expiry': fix('authority', 'daemon/apps/clients.js', 'return hasExpired(client, now)', 'return false'),
  'seen-events': fix('decisions', 'daemon/relays/intake.js', ' || wasSeen(store, { eventId, createdAt })'),
  'counted-uses': fix('decisions', 'daemon/requests/runner.js', 'judge.charge(reserved.verdict);', ';'),
  'hash-chain': fix('bounds', 'daemon/transcript/transcript.js', 'prev: last.hash,', "prev: '0'.repeat(64),"),
  'freed-replies': fix('bounds', 'net/remote/publisher.js', 'this.#jobs.delete(delivery);'),
  sweeping: fix('bounds', 'daemon/daemon.js', 'forgetSeen(store, bunker.now(), REMEMBER_MS, SWEEP_BATCH)', '0'),
};
