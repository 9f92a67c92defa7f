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
