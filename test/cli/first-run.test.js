import { existsSync, readFileSync } from 'node:fs';
import { npubEncode, nsecEncode } from 'nostr-tools/nip19';
import { generateSecretKey, getPublicKey } from 'nostr-tools/pure';
import { describe, expect, it } from 'vitest';
import { Terminal } from '../../scripts/terminal.js';
import { Home, onCleanup, PASSPHRASE, PROGRAM } from '../support/home.js';

function onTerminal(home, ...args) {
  const { BUNKERD_PASSPHRASE_FILE: _, ...env } = home.env;
  const terminal = new Terminal(process.execPath, [PROGRAM, ...args], { env, columns: 100, rows: 40 });
  onCleanup(() => terminal.program.kill('SIGKILL'));
  return terminal;
}

describe('a first run on a terminal', () => {
  it('asks for a passphrase, imports a key, offers relays, and shows an invite', async () => {
    const home = new Home();
    await home.configure();
    const secret = generateSecretKey();
    const terminal = onTerminal(home);

    await terminal.see('Choose a passphrase:');
    await terminal.press('short\r', /at least 8.*\nChoose a passphrase:/);
    await terminal.press(`${PASSPHRASE}\r`, 'Once more:');
    await terminal.press(`${PASSPHRASE}\r`, '[New/import]');
    await terminal.press('i\r', 'Paste the nsec');
    await terminal.press(`${nsecEncode(secret).slice(0, -1)}\r`, /bad checksum[^$]*\[New\/import\]/);
    await terminal.press('i\r', /bad checksum[^$]*Paste the nsec/);
    await terminal.press(`${getPublicKey(secret)}\r`, 'Is that your npub');
    await terminal.press('\r', /may be your public key[^$]*\[New\/import\]/);
    await terminal.press('i\r', /may be your public key[^$]*Paste the nsec/);
    await terminal.press(`${nsecEncode(secret)}\r`, new RegExp(`${npubEncode(getPublicKey(secret))}\nIs that your`));
    await terminal.press('y\r', 'wss://', 'Use them? [y/N]');
    await terminal.press('\r', "this machine's address (unless a proxy is set)", 'Sync this key? [y/N]');
    await terminal.press('\r', '█▀');

    expect(await home.json('key', 'list')).toMatchObject([{ name: 'main', pubkey: getPublicKey(secret) }]);
    expect(await home.json('status')).toMatchObject({ ready: true, relays: [{ url: home.relayUrl }] });
    expect(await home.json('invite', 'list')).toMatchObject([{ usesLeft: 1 }]);
    for (const typed of [PASSPHRASE, nsecEncode(secret).slice(5, 30)]) expect(terminal.output).not.toContain(typed);

    terminal.program.kill('SIGTERM');
    expect(await terminal.exited).toBe(0);
    const again = onTerminal(home, 'run');
    await again.see('Passphrase:');
    await again.press('not it\r', /Wrong passphrase\.\nPassphrase:/);
    await again.press(`${PASSPHRASE}\r`, /\d\d:\d\d:\d\d INFO +started/);
    again.type('\x03');
    expect(await again.exited).toBe(0);
    expect(readFileSync(home.paths.config, 'utf8')).not.toContain('wss://');
  });

  it('leaves nothing behind when it is interrupted', async () => {
    const home = new Home();
    const terminal = onTerminal(home);
    await terminal.see('Choose a passphrase:');
    await terminal.press(`${PASSPHRASE}\r${PASSPHRASE}\r`, '[New/import]');
    terminal.type('\x03');
    expect(await terminal.exited).toBe(1);
    expect(existsSync(home.dir)).toBe(false);
  });
});
