import { count } from '../../../core/kinds/words.js';
import { appOf } from '../../../core/review/entries.js';
import { ago, expiredText, SHOWN_EXPIRED, TRY_AGAIN } from '../../../core/review/waiting.js';
import { clientLabel } from '../../../core/text/visible.js';
import type { Result } from '../../../daemon/acts/table.js';
import { type Line, paragraph } from '../../line.js';
import { useLive } from '../../live.js';
import { Sheet } from '../../parts/dialogs.js';
import { useShell } from '../../shell.js';

type Expired = Result<'pending.expired'>;

function expiredLines({ requests, more }: Expired, width: number, now: number): Line[] {
  if (requests.length === 0) return [];
  const rows = requests.slice(0, SHOWN_EXPIRED).flatMap((it) => {
    const app = clientLabel(appOf(it));
    return paragraph(`${app}: ${it.summary}`, width, 'plain', ['faint', `   ${ago(it.at, now).padEnd(9)}`]);
  });
  const text = `${expiredText(requests, more, now)} ${TRY_AGAIN}`;
  return [...paragraph(text, width, 'accent', ' '), ...rows, []];
}

export function EmptyInbox({ expired, now }: { expired: Expired | undefined; now: number }) {
  const { link, status, size } = useShell();
  const keys = useLive(link, 'keys', ['keys'], () => link.call('key.list', {})).value;
  const title = (text: string): Line[] => [[], [['strong', ` ${text}`]], []];
  const text = (words: string) => [...paragraph(words, size.width, 'plain', ' '), []];
  const step = (key: string, words: string) => paragraph(words, size.width, 'plain', ['accent', `   ${key.padEnd(7)}`]);

  function advice(): Line[] {
    if (!link.connected)
      return [...title('Waiting for the daemon'), ...text('Requests that were pending are kept for it.')];
    if (!status || !keys) return [];
    if (keys.length === 0) {
      return [
        ...title('There is no key yet'),
        ...text(
          'In another terminal, run `bunkerd key new NAME` to make one, or `bunkerd key import NAME` to bring yours.',
        ),
      ];
    }
    const signsAs = keys.flatMap(({ name, npub }) => [
      [['faint', ` Your key “${name}”`]] satisfies Line,
      ...text(npub),
    ]);
    if (status.clients === 0) {
      return [
        ...title('Welcome. Pair your first app'),
        ...text(
          'Your key stays here. Apps ask bunkerd to sign, and you decide on this screen. In the app, log in with a remote signer or "bunker", then:',
        ),
        ...step('3', 'make an invite, for the app to scan or paste'),
        ...step('paste', 'the nostrconnect:// link, if the app shows one'),
        [],
        ...signsAs,
      ];
    }
    return [
      ...title('Nothing is waiting'),
      ...(expired ? expiredLines(expired, size.width, now) : []),
      ...text('When an app asks for something that its rules do not cover, it appears here and the bell rings.'),
      ...step('2', `see the rules of your ${count(status.clients, 'app')}`),
      ...step('3', 'pair another app'),
      ...step('4', 'see what has been signed'),
      [],
      ...signsAs,
    ];
  }

  return <Sheet title="Inbox" lines={advice()} actions={[]} />;
}
