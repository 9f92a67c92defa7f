import { useState } from 'react';
import { count } from '../../../core/kinds/words.js';
import { pairingFacts, revokedLast, ruleTexts, silenceText, usedText } from '../../../core/review/apps.js';
import { NEEDS_SAME_KEY, REVOKING, WALLET } from '../../../core/review/choices.js';
import { pad } from '../../../core/text/cells.js';
import { clientName, shortKey, visible } from '../../../core/text/visible.js';
import type { ClientView } from '../../../daemon/acts/clients.js';
import type { Result } from '../../../daemon/acts/table.js';
import { type Line, labelled, paragraph, type Tone } from '../../line.js';
import { useClock, useLive } from '../../live.js';
import { Ask, Confirm, Sheet } from '../../parts/dialogs.js';
import { appTitle } from '../../parts/layout.js';
import { Page } from '../../parts/page.js';
import { Panel } from '../../parts/panel.js';
import { listHeight, listWindow, useScroll, useSelection } from '../../parts/scroll.js';
import { useShell } from '../../shell.js';
import { AppRules } from './rules.js';
import { gainNotice, Upgrade } from './upgrade.js';

const STATE_TONES: Record<ClientView['state'], Tone> = {
  active: 'good',
  suspended: 'bad',
  expired: 'bad',
  revoked: 'faint',
};

function detailLines(app: Result<'client.show'>, width: number, now: number): Line[] {
  const claims = Object.entries(app.claims).map(([claim, text]) => `${claim}: ${text}`);
  return [
    ...(app.needsSameKey ? paragraph(NEEDS_SAME_KEY, width, 'bad', ['bad', '! ']) : []),
    ...(app.greetedUntil === null ? [] : paragraph(silenceText(app.greetedUntil, now), width, 'strong', ['bad', '! '])),
    ...gainNotice(app, width),
    ...(app.wallet && app.state !== 'revoked' ? labelled('Wallet', WALLET, width, 'strong') : []),
    ...labelled('Preset', app.preset ?? [], width),
    ...ruleTexts(app).flatMap((rule, at) =>
      paragraph(rule, width, 'plain', ['faint', at === 0 ? 'Rules   • ' : '        • ']),
    ),
    [],
    ...pairingFacts(app, now).flatMap(([label, values]) => labelled(label, values, width)),
    ...labelled('Claims', claims, width),
  ];
}

export function Apps() {
  const { link, size, report } = useShell();
  const { width, body } = size;
  const now = useClock(10_000);
  const all = useLive(link, 'apps', ['clients', 'log'], () => link.call('client.list', {})).value;
  const apps = all?.toSorted(revokedLast) ?? [];
  const list = useSelection(apps, ({ ref }) => ref);
  const app = list.item;
  const shown = useLive(
    link,
    app?.ref ?? '',
    ['clients', 'rules'],
    () => app && link.call('client.show', { client: app.ref }),
  ).value;
  const [dialog, setDialog] = useState<{ type: 'rename' | 'revoke' | 'rules'; app: ClientView }>();
  const [upgrading, setUpgrading] = useState<Result<'client.show'>>();
  const topHeight = listHeight(apps.length, body, 0.45);
  const scroll = useScroll(app?.ref ?? '', shown ? detailLines(shown, width, now) : [], body - topHeight, false);
  const close = () => setDialog(undefined);
  const setState = (verb: 'suspend' | 'resume' | 'revoke', { ref }: ClientView) =>
    report(link.call(`client.${verb}`, { client: ref }).then((it) => [it.said, ...it.warnings].join(' ')));

  if (upgrading) return <Upgrade app={upgrading} close={() => setUpgrading(undefined)} />;
  if (dialog?.type === 'rules') return <AppRules app={dialog.app} close={close} />;
  if (dialog?.type === 'rename') {
    const rename = async (name: string) => {
      const renamed = await link.call('client.rename', { client: dialog.app.ref, name });
      close();
      return [renamed.said, ...renamed.warnings].join(' ');
    };
    const text = ['A name that you give is shown without quotes, and no app can imitate that.'];
    return (
      <Ask
        title={`Rename ${appTitle(dialog.app)}`}
        text={text}
        verb="rename"
        submit={(name) => report(rename(name))}
        close={close}
      />
    );
  }
  if (dialog) {
    return (
      <Confirm
        title={`Revoke ${appTitle(dialog.app)}?`}
        text={REVOKING}
        verb="revoke"
        confirm={() => setState('revoke', dialog.app)}
        close={close}
      />
    );
  }
  if (!app) {
    const lines: Line[] = all ? [[], [' No app is paired yet. Press ', ['accent', '3'], ' to pair one.']] : [];
    return <Sheet title="Apps" lines={lines} actions={[]} />;
  }

  const row = (it: ClientView): Line => [
    ['app', pad(clientName(it), Math.min(32, width - 54 + (width < 70 ? 18 : 0)))],
    ['faint', ` ${shortKey(it.pubkey)}  `],
    [STATE_TONES[it.state], it.state.padEnd(11)],
    `${pad(visible(it.key), 12)} `,
    [it.greetedUntil === null ? 'faint' : 'bad', usedText(it, now)],
  ];
  const live = app.state !== 'revoked';
  const pause = app.state === 'suspended' ? 'resume' : 'suspend';
  return (
    <Page
      actions={[
        live && { keys: ['enter'], label: 'rules', run: () => setDialog({ type: 'rules', app }) },
        shown?.ref === app.ref &&
          shown.presetGains.length > 0 && { keys: ['u'], label: 'upgrade', run: () => setUpgrading(shown) },
        { keys: ['n'], label: 'rename', run: () => setDialog({ type: 'rename', app }) },
        live && { keys: ['s'], label: pause, run: () => setState(pause, app) },
        live && { keys: ['x'], label: 'revoke', run: () => setDialog({ type: 'revoke', app }) },
        ...list.actions,
        ...scroll.actions,
      ]}
    >
      <Panel title="Apps" note={count(apps.length, 'app')} {...listWindow(apps, list.index, topHeight, row)} />
      <Panel title={appTitle(app)} tone="app" {...scroll.panel} />
    </Page>
  );
}
