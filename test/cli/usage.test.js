import { describe, expect, it } from 'vitest';
import { buildProgram } from '../../dist/cli/program.js';
import { quotingHint, refuseSecrets, secretWarning, withoutSecrets } from '../../dist/cli/usage.js';

const HEX = '5c'.repeat(32);

/** What the parser says to a command line. No command runs. */
async function errorFor(line) {
  const program = await buildProgram();
  const silence = (command) => {
    command.configureOutput({ outputError() {}, writeErr() {} });
    if (command.parent) command.hook('preAction', () => expect.unreachable('a command ran'));
    command.commands.forEach(silence);
  };
  silence(program);
  return (await program.parseAsync(line.split(' '), { from: 'user' }).catch((error) => error)).message;
}

describe('a command that we lack', () => {
  it.each([
    ['revoke app', 'Use `bunkerd client revoke`.'],
    ['revoke app --json', 'Use `bunkerd client revoke`.'],
    ['unpair app', 'Use `bunkerd client revoke`.'],
    ['client remove app', 'Use `bunkerd client revoke`.'],
    ['key revoke main', 'cannot be revoked'],
    ['start', '`bunkerd run`'],
    ['stop', 'Ctrl-C'],
    ['service restart', 'systemctl restart'],
    ['key ls', 'Use `bunkerd key list`.'],
    ['key unlock', 'Use `bunkerd unlock`.'],
    ['STATUS', 'Use `bunkerd status`.'],
    ['key renme a b', 'Did you mean rename?'],
    ['log verfy', 'Did you mean verify?'],
  ])('points from `%s` to the right one', async (line, hint) => {
    expect(await errorFor(line)).toContain(hint);
  });

  it.each([
    'key remve main',
    'key move a b',
    'client revok app',
    'relay revoke x',
    'log prnue',
    'restor x',
    'aprove 1',
  ])('suggests nothing destructive for `%s`', async (line) => {
    const [error, hint = ''] = (await errorFor(line)).split('\n');
    expect(error).toContain('unknown command');
    expect(hint).not.toMatch(/remove|revoke|prune|restore|approve/);
  });
});

it.each([
  ['invite --expires 2 weeks', true, '--expires "2 weeks"'],
  ['log --since=3 days ago --all', true, '--since "3 days ago"'],
  ['log --until 2024-05-04 15:00', true, '--until "2024-05-04 15:00"'],
  ['policy allow app --rate 5/2 hours', false, '--rate "5/2 hours"'],
  ['client rename app My Phone', true, '"like this"'],
  ['key import main key.txt', true, '< FILE'],
  ['key restore --relay 1 2', false, undefined],
  ['approve --remember 1h 01HX', false, undefined],
])('has the right hint about quotes for `%s`', (line, tooMany, hint) => {
  expect(quotingHint(line.split(' '), tooMany)).toEqual(hint && expect.stringContaining(hint));
});

describe('a secret among the arguments', () => {
  const seed = `${'abandon '.repeat(11)}about`;

  it.each([
    [[`--name=NSEC1${'Q'.repeat(58)}`]],
    [[`nostr:ncryptsec1${'q'.repeat(152)}`]],
    [[`nostr+walletconnect://${HEX}?secret=${HEX}`]],
    [['key', 'import', seed]],
    [['key', 'import', 'main', ...seed.split(' ')]],
  ])('stops the command, with a warning (%#)', async (args) => {
    await expect(refuseSecrets(args)).rejects.toThrow("shell's history");
  });

  it('is not seen in a pairing URI or a public key', async () => {
    await expect(refuseSecrets(['pair', `nostrconnect://${HEX}?secret=abcdefgh`, '--key', HEX])).resolves.toBe();
    expect(secretWarning(['key', 'export', HEX])).toBeUndefined();
  });

  it.each([`key import main ${HEX}`, 'unlock hunter2', 'key export --password=hunter2'])(
    'is known by its place in `%s`',
    (line) => expect(secretWarning(line.split(' '))).toContain("shell's history"),
  );

  it('is cut out of an error', () => {
    expect(withoutSecrets(`Cannot read ${HEX}.`, [HEX])).toBe('Cannot read 5c5c5c5c….');
    expect(withoutSecrets("unknown option '--password=it's me'", [])).toBe("unknown option '--password=…'");
  });
});
