// What a backup says of its seed. Any passphrase and any path give a valid key, so one that is overlooked gives the
// wrong key with no error. These err on the side of seeing one.

export interface SeedTerms {
  namesPassphrase: boolean;
  /** Its NIP-06 account. */
  account: number | undefined;
  /** A derivation path that no account of NIP-06 has. */
  namesOtherPath: boolean;
}

/** A password with another word before its underscore is another service's. */
const PASSPHRASE =
  /pass[ _-]?phrase|(?:(?<!\w)|(?<=(?:seed|mnemonic|bip_?39|nostr|wallet|key)_?))password|(?:13th|25th|extra) word/;
const NOTHING = /^[\s(]*(?:none|null|no|n\/a|empty|blank|false|-*)[\s).]*(?:$|[,;}#])/;

function namesPassphrase(lines: string[]): boolean {
  return lines.some((line, at) => {
    const [before = '', ...afters] = line.split(PASSPHRASE);
    return afters.some((after) => {
      const opensLine = before.trim().split(/\s+/).length <= 2;
      const separator =
        /^(?:[^:=]{0,20}[:=]| is\b)/.exec(after) ?? (opensLine ? /^ *(?:[-–—,;|\t]|$)/.exec(after) : null);
      if (!separator) return false;
      const value = after.slice(separator[0].length);
      const below = /[:=}]/.test(lines[at + 1] ?? '') ? '' : (lines[at + 1] ?? '');
      return !NOTHING.test(value.trim() === '' ? below : value);
    });
  });
}

/** The text is in lower case, with no quotes. */
export function termsOfSeed(text: string): SeedTerms {
  const path = /\bm\/44h?\/1237h?\/(\d+)h?((?:\/\d+h?)*)/.exec(text);
  const label = /account(?:[ _]?(?:index|number|no\b\.?))?|^ *index/.source;
  const named = new RegExp(
    `(?:${label})(?:[ \\t]*[:=][ \\t]*(\\d+)\\b|[ \\t#]*(?::\\s*)?(\\d{1,3})[ \\t]*$)`,
    'm',
  ).exec(text);
  const account = path?.[1] ?? named?.[1] ?? named?.[2];
  return {
    namesPassphrase: namesPassphrase(text.split(/\n\s*/)),
    account: account === undefined ? undefined : Number(account),
    namesOtherPath: /[1-9]/.test(path?.[2] ?? ''),
  };
}
