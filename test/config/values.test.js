import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, describe, expect, test } from 'vitest';
import { loadConfig, saveRelays } from '../../src/daemon/config/config.js';

const folder = mkdtempSync(join(tmpdir(), 'bunkerd-config-'));
afterAll(() => rmSync(folder, { recursive: true }));
const path = join(folder, 'config.toml');

function load(text) {
  writeFileSync(path, text);
  return loadConfig(path);
}

function mistakes(text) {
  try {
    return load(text);
  } catch (error) {
    return error.message.replaceAll(`${path}, `, '').split('\n');
  }
}

const [A, B] = ['wss://a.example', 'wss://b.example'];

test.each([
  ['transcript.keep_content = "6 months"', { transcript: { keepContentMs: 180 * 86_400_000 } }],
  ['transcript.keep_content = "forever"', { transcript: { keepContentMs: undefined } }],
  ['lock.after_idle = "Never"', { lock: { afterIdleMs: undefined } }],
  ['log.level = "WARNING"', { log: { level: 'warn' } }],
  ['log.level = "OFF"', { log: { level: 'silent' } }],
  ['notify.events = ["Relays down"]', { notify: { events: ['relays_down'] } }],
  ['builtin_relay.enabled = "off"', { builtinRelay: { enabled: false } }],
  ['notify.details = "Yes"', { notify: { details: true } }],
  ['```toml\n[log]\nlevel = "warn"\n```\n', { log: { level: 'warn' } }],
  ["# don't\n\u00a0notify.command\u00a0=\u3000['say', \"a\u00a0b\"]", { notify: { command: ['say', 'a\u00a0b'] } }],
  [`relays = ["${A},${B}", "${B}"]`, { relays: [A, B] }],
  [`relays = """\n${A}\n${B}\n"""`, { relays: [A, B] }],
])('%j is understood', (text, settings) => {
  expect(load(text)).toMatchObject({ ...settings, warnings: [] });
});

test.each([
  [
    '[transcript]\nkeep_content = "6M"',
    { transcript: { keepContentMs: undefined } },
    'transcript.keep_content: "6M" could be months or minutes. Write 6mo or 6min. Until then, nothing is pruned.',
  ],
  ['[lock]\nafter_idle = "30M"', { lock: { afterIdleMs: 1_800_000 } }, 'lock.after_idle: M is read as minutes'],
  ['[approvals]\ntimeout = "3M"', { approvals: { timeoutMs: 180_000 } }, 'Write "3m".'],
  ['[notify]\ninterval = "1M"', { notify: { intervalMs: 60_000 } }, 'Write "1m".'],
  [`\nrelays = ["${A},b.example"]`, {}, `Did you mean ${B}?`],
  [`[builtin_relay]\npublic_url = "${A},${B}"`, { builtinRelay: { publicUrl: A } }, 'only the first is used'],
])('%j loads with a warning', (text, settings, warning) => {
  const config = load(text);
  expect(config).toMatchObject({ ...settings, warnings: [expect.stringContaining(warning)] });
  expect(config.warnings[0]).toContain(`${path}, line 2: `);
});

test.each([
  ['transcript.keep_content = "never"', 'Write "forever" to keep contents'],
  ['approvals.timeout = "forever"', '24 days or less'],
  ['lock.after_idle = "1 month"', '24 days or less'],
  ['metrics.enabled = "maybe"', 'true or false'],
  ['metrics.enabled = True', 'true or false in lower case'],
])('%j is refused', (text, fix) => expect(mistakes(text)).toEqual([expect.stringContaining(fix)]));

test('relays that were joined are saved apart', () => {
  saveRelays(path, load(`relays = "${A}, ${B}" # mine\n`).relays.slice(1));
  expect(loadConfig(path).relays).toEqual([B]);
});

describe('of many mistakes, the first are shown and the rest counted', () => {
  const many = (line) => Array.from({ length: 2000 }, (_, n) => line(n)).join('\n');
  test.each([
    ['unknown keys', `# mine\n${many((n) => `key${n} = 1`)}\n[log]\nlevel = 3`, 1996],
    ['unknown sections', `\n${many((n) => `[part${n}]`)}`, 1995],
    ['bad relays', `relays = [\n${many((n) => `"r${n}.example",`)}\n]`, 1995],
    ['lines in a code page', Buffer.from(`\n${many((n) => `key${n} = "é"`)}`, 'latin1'), 1995],
  ])('%s', (_, text, rest) => {
    expect(mistakes(text).map((line) => line.split(':')[0])).toEqual([
      ...[2, 3, 4, 5, 6].map((line) => `line ${line}`),
      `There are ${rest} more after these.`,
    ]);
  });
});

test('text that looks like a section or a key does not move a mistake', () => {
  const text = '[notify]\ncommand = ["""\n[log]\nlevel = 3\n""",\n"]",\n]\ndetails = 1\n[log]\nlevel = 3';
  expect(mistakes(text).map((line) => line.split(': ', 2).join(' '))).toEqual([
    'line 8 notify.details',
    'line 10 log.level',
  ]);
});
