import { lstatSync, mkdtempSync, readFileSync, rmSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, describe, expect, test } from 'vitest';
import { createConfig, loadConfig, saveRelays } from '../../src/daemon/config/config.js';
import { CONFIG_KEYS } from '../../src/daemon/config/schema.js';
import { configTemplate } from '../../src/daemon/config/template.js';
import { ownPaths } from '../../src/daemon/home/paths.js';
import { parseListen } from '../../src/net/url.js';

const folder = mkdtempSync(join(tmpdir(), 'bunkerd-config-'));
afterAll(() => rmSync(folder, { recursive: true }));

let files = 0;
function file(content) {
  const path = join(folder, `${files++}.toml`);
  if (content !== undefined) writeFileSync(path, content);
  return path;
}

function mistake(content) {
  const path = file(content);
  try {
    return loadConfig(path);
  } catch (error) {
    return error.message.replaceAll(`${path}, `, '');
  }
}

describe('a new config', () => {
  test('is private, and means the defaults', () => {
    const path = file();
    createConfig(path, { relays: [] });
    expect(statSync(path).mode & 0o777).toBe(0o600);
    expect(loadConfig(path)).toEqual({
      relays: [],
      builtinRelay: { enabled: true, listen: { host: '127.0.0.1', port: 4646 } },
      approvals: { timeoutMs: 300_000, maxPerClient: 1000, maxTotal: 5000 },
      transcript: {},
      lock: {},
      notify: { events: ['pending', 'locked', 'relays_down'], details: false, intervalMs: 30_000 },
      web: {},
      metrics: { enabled: false, listen: { host: '127.0.0.1', port: 9464 } },
      log: { level: 'info' },
      warnings: [],
    });
  });

  test('shows every key, with a value that works and is the default where there is one', () => {
    const text = configTemplate(undefined).replace(/^# (\w+ = )/gm, '$1');
    for (const path of CONFIG_KEYS) expect(text).toMatch(new RegExp(`^(${path.at(-1)} = |\\[${path[0]}\\]$)`, 'm'));
    expect(loadConfig(file(text))).toMatchObject(JSON.parse(JSON.stringify(loadConfig(file('')))));
  });

  test('has every key in the docs', () => {
    const page = readFileSync('docs/configuration.md', 'utf8');
    for (const path of CONFIG_KEYS) expect(page).toContain(`\`${path.join('.')}`);
  });
});

describe('a mistake names its line, its key and the fix', () => {
  test.each([
    ['\nrelay = []', 'line 2: unknown key "relay". Did you mean "relays"?'],
    ['[approvals]\n# timout\ntimout = "1m"', 'line 3: unknown key "timout" in [approvals]. Did you mean "timeout"?'],
    ['relays = []\n[aprovals]\ntimeout = "1m"', 'line 2: unknown key "aprovals". Did you mean "approvals"?'],
    ['builtin_relay.publicUrl = "wss://a.example"', /^line 1: .* Did you mean "public_url"\?$/],
    ['[log]\nproxy = "socks5://a:1"', /^line 2: .* It belongs at the top of the file/],
    ['timeout = "1m"', 'line 1: unknown key "timeout". It belongs under [approvals].'],
    ['[log]\ncolour = true', 'line 2: unknown key "colour" in [log]. The keys here are level.'],
    ['[log]\nlevel = "wran"', /^line 2: log.level: It must be one of .* Did you mean "warn"\?$/],
    ['[approvals]\ntimeout = 300', 'line 2: approvals.timeout: It must be text in quotes, such as "5m".'],
    ['[approvals]\ntimeout = "soon"', /^line 2: approvals.timeout: "soon" is not a length of time/],
    ['[approvals]\ntimeout = "30d"', /^line 2: approvals.timeout: It must be 24 days or less/],
    ['[approvals]\nmax_total = 0', /^line 2: approvals.max_total: It must be a whole number from 1/],
    ['relays = [\n "wss://a.example",\n "b.example",\n]', /^line 3: relays: .* Did you mean wss:\/\/b.example\?$/],
    ['relays = 1', /^line 1: relays: It must be a list/],
    ['[metrics]\nlisten = "0.0.0.0:9464"', /^line 2: metrics.listen: .* loopback only/],
    ['[notify]\ncommand = "notify-send hello"', /^line 2: notify.command: It must be a list/],
    ['[notify]\ncommand = []', /^line 2: notify.command: It must start with the program/],
    ['[notify]\nevents = ["relays_dwon"]', /Did you mean "relays_down"\?$/],
    ['\n\nproxy = “socks5://a:1”', /^line 3: proxy: .* straight quotes/],
    ['[notify]\ncommand = ["C:\\Users\\me"]', /^line 2: command: .* 'single quotes'/],
    ['relays = []\nrelays = []', /^line 2: relays: .* keep only one/],
    ['[[log]]\nlevel = "info"', /^line 1: log: It must be a section/],
  ])('%j', (text, expected) => {
    expect(mistake(text)).toEqual(typeof expected === 'string' ? expected : expect.stringMatching(expected));
  });

  test('all of them at once, in order', () => {
    expect(mistake('proxi = 1\n[log]\nlevel = 3\n[lock]\nidle = "1m"').match(/^line \d/gm)).toEqual([
      'line 1',
      'line 3',
      'line 5',
    ]);
  });

  test.each([
    '[notify]\nwebhook_token = "hunter2\ndetails = true',
    '[notify]\nwebhook_token = "Bearer hunter2"',
    '[notify]\nwebhook = "ntfy.example/hunter2"',
    'proxy = "http://me:hunter2@proxy.example"',
  ])('without repeating a secret: %j', (text) => {
    expect(mistake(text)).toMatch(/^line \d/);
    expect(mistake(text)).not.toContain('hunter2');
  });
});

describe('a file saved on Windows', () => {
  const text = '\ufeff# réglages\r\nrelays = ["wss://a.example"]\r\n\r\n[approvals]\r\ntimeout = "1m"\r\n';
  test.each([
    ['UTF-8', Buffer.from(text)],
    ['UTF-16', Buffer.from(text, 'utf16le')],
    ['big-endian UTF-16', Buffer.from(text, 'utf16le').swap16()],
  ])('is read and edited as %s', (_, bytes) => {
    const path = file(bytes);
    expect(loadConfig(path)).toMatchObject({ relays: ['wss://a.example'], approvals: { timeoutMs: 60_000 } });
    saveRelays(path, []);
    expect(readFileSync(path, 'utf8')).toBe('# réglages\r\nrelays = []\r\n\r\n[approvals]\r\ntimeout = "1m"\r\n');
  });
});

test('a legacy code page is kept in a comment, and refused in a value, where it would be a guess', () => {
  const path = file(Buffer.from('# réglages\r\nrelays = ["wss://a.example"]\r\n', 'latin1'));
  saveRelays(path, []);
  expect(readFileSync(path, 'latin1')).toBe('# réglages\r\nrelays = []\r\n');
  expect(mistake(Buffer.from('[notify]\ncommand = ["#café"] # é', 'latin1'))).toBe(
    'line 2: this is not UTF-8. Save the file as UTF-8.',
  );
});

describe('saving relays', () => {
  test('keeps the comments, and those beside a relay that stays', () => {
    const path = file(
      '# top\nrelays = [ # mine\n  "wss://A.example/", # fast\n  # "wss://old.example",\n  \'wss://b.example\' # slow\n]\n[log] # end\n',
    );
    saveRelays(path, ['wss://a.example', 'wss://c.example']);
    expect(readFileSync(path, 'utf8')).toBe(
      '# top\nrelays = [\n  # mine\n  # "wss://old.example",\n  "wss://a.example", # fast\n  "wss://c.example",\n]\n[log] # end\n',
    );
  });

  test('adds the key above the sections, and writes through a link', () => {
    const [target, link] = [file('[log]\nlevel = "warn"\n'), file()];
    symlinkSync(target, link);
    saveRelays(link, ['wss://a.example']);
    expect(lstatSync(link).isSymbolicLink()).toBe(true);
    expect(loadConfig(target)).toMatchObject({ relays: ['wss://a.example'], log: { level: 'warn' } });
  });

  test('leaves a file with a mistake alone', () => {
    const path = file('relays = [\n');
    expect(() => saveRelays(path, ['wss://a.example'])).toThrow(/line \d/);
    expect(readFileSync(path, 'utf8')).toBe('relays = [\n');
  });
});

test('an address to listen on is loopback unless it names a host', () => {
  expect(['80', ':80', '0.0.0.0:0', '[::1]:80'].map(parseListen)).toEqual([
    { host: '127.0.0.1', port: 80 },
    { host: '127.0.0.1', port: 80 },
    { host: '0.0.0.0', port: 0 },
    { host: '::1', port: 80 },
  ]);
  for (const text of ['', 'host', 'host:65536', '::1:80', '[x]:80', 'ws://a:1']) {
    expect(() => parseListen(text)).toThrow('HOST:PORT');
  }
});

test('the files are in BUNKERD_HOME, or else in the XDG folders', () => {
  expect(ownPaths({ HOME: '/h', BUNKERD_HOME: '~/b' })).toMatchObject({ home: '/h/b', config: '/h/b/config.toml' });
  expect(ownPaths({ HOME: '/h', XDG_DATA_HOME: 'relative', XDG_CONFIG_HOME: '/c' })).toMatchObject({
    vault: '/h/.local/share/bunkerd/vault.json',
    config: '/c/bunkerd/config.toml',
  });
});

describe('[web]', () => {
  const webOf = (toml) => loadConfig(file(`[web]\n${toml}`)).web;

  test('is on once it has an address, unless it is turned off', () => {
    const listen = { host: '127.0.0.1', port: 4647 };
    expect(webOf('public_url = "Bunker.example.com/"')).toEqual({ listen, publicUrl: 'https://bunker.example.com' });
    expect(webOf('enabled = true')).toEqual({ listen });
    expect(webOf('enabled = false\nlisten = "8080"')).toEqual({});
  });

  test.each([
    ['public_url = "http://bunker.example.com"', 'Passkeys need https'],
    ['public_url = "https://192.0.2.1"', 'do not work at an IP address'],
    ['public_url = "https://example.com/bunker"', 'with no path'],
    ['oidc_issuer = "https://issuer.hello.coop"', 'needs oidc_client_id'],
    ['oidc_issuer = "http://login.example.com"\noidc_client_id = "a"', 'needs https'],
  ])('refuses %s', (toml, message) => {
    expect(() => webOf(toml)).toThrow(message);
  });
});
