// Which curve library the built program takes, and that it serves apps with either.
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import * as nip44 from 'nostr-tools/nip44';
import { generateSecretKey, getPublicKey, verifyEvent } from 'nostr-tools/pure';
import { beforeAll, expect, test } from 'vitest';
import { note, WireApp } from '../support/app.js';
import { newHome } from '../support/home.js';
import { LIBSECP, lacksLibsecp } from '../support/libsecp.js';

let home;
beforeAll(async () => {
  home = await newHome();
});

/** Has a daemon with this `env` sign and decrypt, and returns what `doctor` says of its library. */
async function servesWith(env) {
  await home.start([], { env });
  const app = await WireApp.paired(home, { allow: 'sign_event:1,nip44_decrypt' });
  expect(verifyEvent(await app.sign(note()))).toBe(true);
  const sender = generateSecretKey();
  const payload = nip44.encrypt('hello', nip44.getConversationKey(sender, home.pubkey));
  expect((await app.request('nip44_decrypt', [getPublicKey(sender), payload])).result).toBe('hello');
  const finding = (await home.call('doctor')).find(({ subject }) => subject === 'secp256k1');
  await home.stop();
  return finding;
}

const says = (state, pattern) => ({ state, detail: expect.stringMatching(pattern) });

test.skipIf(lacksLibsecp)("the system's library is found, or taken from the path that is set", async () => {
  expect(await servesWith({})).toMatchObject(says('ok', /^the system's library, libsecp256k1\.so\.\d$/));
  expect((await servesWith({ BUNKERD_LIBSECP256K1: LIBSECP })).detail).toBe(`the system's library, ${LIBSECP}`);
});

test('WebAssembly serves when the library is turned off, or koffi is not installed', async () => {
  expect(await servesWith({ BUNKERD_LIBSECP256K1: 'off' })).toMatchObject(says('ok', /WebAssembly.* is off/));
  const hide = home.file(
    'hide.cjs',
    `const Module = require('node:module');
     const load = Module._load;
     Module._load = (name, ...rest) => load(name === 'koffi' ? 'not-installed' : name, ...rest);`,
  );
  expect(await servesWith({ NODE_OPTIONS: `--require ${hide}` })).toMatchObject(says('ok', /WebAssembly.*koffi/));
});

test.skipIf(lacksLibsecp)('a library that accepts every signature fails its self-test, and is not used', async () => {
  const file = join(home.scratch, 'gullible.so');
  const source = home.file('gullible.c', 'int secp256k1_schnorrsig_verify() { return 1; }');
  execFileSync('cc', ['-shared', '-fPIC', '-o', file, source, '-Wl,--no-as-needed', LIBSECP]);
  expect(await servesWith({ BUNKERD_LIBSECP256K1: file })).toMatchObject(says('warn', /WebAssembly.*self-test/));
});

test.skipIf(lacksLibsecp)('a setting that names no such library is a warning, with its fix', async () => {
  for (const [file, cause] of [
    ['libsecp256k1.so.1', /not a full path/],
    [join(home.scratch, 'absent.so'), /No such file/],
    [join(LIBSECP, '../libm.so.6'), /secp256k1_context_create/],
  ]) {
    const { stdout } = await home.run('doctor', '--json', { env: { BUNKERD_LIBSECP256K1: file } });
    const finding = JSON.parse(stdout).checks.find(({ subject }) => subject === 'secp256k1');
    expect(finding).toMatchObject({ ...says('warn', cause), fix: expect.stringContaining('full path') });
  }
});
