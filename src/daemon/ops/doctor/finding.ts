/** One line of `bunkerd doctor`. Whatever is wrong comes with its fix. */
export type Finding = {
  check:
    | 'daemon'
    | 'curve'
    | 'files'
    | 'config'
    | 'vault'
    | 'database'
    | 'transcript'
    | 'requests'
    | 'rules'
    | 'device'
    | 'relay'
    | 'account'
    | 'messages'
    | 'clock'
    | 'page'
    | 'notify';
  subject: string;
  /** May hold a relay's or a device's own words. */
  detail: string;
} & ({ state: 'ok' | 'skip' } | { state: 'warn' | 'fail'; fix: string });

/** The things that can be found of one subject. */
export const about = (check: Finding['check'], subject: string) => ({
  ok: (detail: string): Finding => ({ check, subject, state: 'ok', detail }),
  skip: (detail: string): Finding => ({ check, subject, state: 'skip', detail }),
  warn: (detail: string, fix: string): Finding => ({ check, subject, state: 'warn', detail, fix }),
  fail: (detail: string, fix: string): Finding => ({ check, subject, state: 'fail', detail, fix }),
});
