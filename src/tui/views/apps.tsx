import { useState } from 'react';
import { count } from '../../core/kinds/words.js';
import { PRESETS } from '../../core/policy/presets.js';
import { pairingFacts, revokedLast, ruleTexts, silenceText, usedText } from '../../core/review/apps.js';
import { NEEDS_SAME_KEY, REVOKING, WALLET } from '../../core/review/choices.js';
import { settledLines } from '../../core/review/waiting.js';
import { pad } from '../../core/text/cells.js';
import { clientLabel, clientName, shortKey, visible } from '../../core/text/visible.js';
import type { ClientView } from '../../daemon/acts/clients.js';
import type { Params, Result } from '../../daemon/acts/table.js';
import { appTitle, type Line, labelled, paragraph, presetLines, type Tone } from '../line.js';
import type { Link } from '../link.js';
import { Ask, Confirm, Reader, Sheet } from '../parts/dialogs.js';
import { FRAME, listHeight, listWindow, moves, Page, Panel, useScroll, useSelection } from '../parts/page.js';
import { useClock, useResult, useShell } from '../shell.js';

type App = Result<'client.show'>;

/** Resolves to what to tell the owner. */
async function changePolicy(link: Link, client: string, change: Params<'policy.change'>['change']) {
  const { said, settled, notes } = await link.call('policy.change', { client, change });
  return [said, ...settledLines(settled), ...notes].join(' ');
}

function gainNotice({ preset, presetGains }: App, width: number): Line[] {
  if (presetGains.length === 0) return [];
  const text = `The ${preset} preset has gained ${count(presetGains.length, 'rule')}. Press u to review and add.`;
  return paragraph(text, width, 'strong', ['accent', '+ ']);
}

/** Asks before adding what an app's preset has gained. */
function Upgrade({ app, close }: { app: App; close(): void }) {
  const { link, size, report } = useShell();
  const lines = [
    ...paragraph(`The ${app.preset} preset now also allows these. The app's other rules stay.`, size.width),
    [],
    ...app.presetGains.flatMap((gain) => paragraph(gain, size.width, 'plain', ['good', '+ '])),
  ];

  function upgrade(): void {
    close();
    report(changePolicy(link, app.ref, { type: 'upgrade' }));
  }

  return (
    <Reader
      modal
      title={`Upgrade ${appTitle(app)}?`}
      lines={lines}
      subject={`upgrade ${app.ref}`}
      actions={[
        { keys: ['y'], label: 'add them', decide: upgrade },
        { keys: ['escape', 'n'], label: 'cancel', run: close },
      ]}
    />
  );
}

const EFFECT_TONES = { allow: 'good', ask: 'plain', deny: 'bad' } as const;

function AppRules({ app, close }: { app: ClientView; close(): void }) {
  const { link, size, report } = useShell();
  const { width, body } = size;
  const policy = useResult('policy.show', { client: app.ref }, ['rules', 'log']).value;
  const shown = useResult('client.show', { client: app.ref }, ['rules']).value;
  const [upgrading, setUpgrading] = useState<Result<'client.show'>>();
  const rules = policy?.rules ?? [];
  const list = useSelection(rules, ({ id }) => id);
  const [removing, setRemoving] = useState<(typeof rules)[number]>();
  const [preset, setPreset] = useState<number>();

  function change(it: Params<'policy.change'>['change']): void {
    setPreset(undefined);
    report(changePolicy(link, app.ref, it));
  }

  if (upgrading) return <Upgrade app={upgrading} close={() => setUpgrading(undefined)} />;
  if (removing) {
    const remove = () => change({ type: 'remove', ids: [removing.id] });
    const text = [removing.description, `For ${clientLabel(app)}.`];
    const cancel = () => setRemoving(undefined);
    return <Confirm title="Remove this rule?" text={text} verb="remove" confirm={remove} close={cancel} />;
  }
  if (preset !== undefined) {
    const intro = [...paragraph("A preset replaces the app's allow rules. Its ask and deny rules stay.", width), []];
    const apply = () => change({ type: 'apply', preset: PRESETS[preset]?.name ?? '' });
    return (
      <Sheet
        modal
        title={`Preset for ${appTitle(app)}`}
        lines={[...intro, ...presetLines(preset, width, body - FRAME.rows - intro.length)]}
        subject={`preset ${preset} ${app.ref}`}
        actions={[
          { keys: ['enter', 'y'], label: 'apply', decide: apply },
          { keys: ['escape', 'q'], label: 'cancel', run: () => setPreset(undefined) },
          ...moves(preset, PRESETS.length, setPreset),
        ]}
      />
    );
  }

  const rule = list.item;
  const off = policy?.guards.filter(({ on }) => !on).map(({ name }) => name) ?? [];
  const marked = shown?.wallet ? ' It is marked as your wallet.' : '';
  const guards = off.length > 0 ? `Guards turned off: ${off.join(', ')}.${marked}` : 'Every guard is on.';
  const foot = [
    ...paragraph(rule?.description ?? 'No rules: every request asks.', width, 'strong'),
    ...paragraph(guards, width, off.length > 0 ? 'bad' : 'faint'),
    ...(shown ? gainNotice(shown, width) : []),
  ].slice(0, body - 2 * FRAME.rows - 1);
  const height = body - foot.length - FRAME.rows;
  return (
    <Page
      actions={[
        rule && { keys: ['x', 'delete'], label: 'remove', run: () => setRemoving(rule) },
        { keys: ['p'], label: 'apply a preset', run: () => setPreset(0) },
        shown && shown.presetGains.length > 0 && { keys: ['u'], label: 'upgrade', run: () => setUpgrading(shown) },
        { keys: ['escape'], label: 'back', run: close },
        ...list.actions,
      ]}
    >
      <Panel
        title={`Rules of ${appTitle(app)}`}
        {...listWindow(rules, list.index, height, (it) => [[EFFECT_TONES[it.effect], it.description]])}
      />
      <Panel title="" height={body - height} lines={foot} />
    </Page>
  );
}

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
  const all = useResult('client.list', {}, ['clients', 'log']).value;
  const apps = all?.toSorted(revokedLast) ?? [];
  const list = useSelection(apps, ({ ref }) => ref);
  const app = list.item;
  const shown = useResult('client.show', app && { client: app.ref }, ['clients', 'rules']).value;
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
    const title = `Rename ${appTitle(dialog.app)}`;
    return <Ask title={title} text={text} verb="rename" submit={(name) => report(rename(name))} close={close} />;
  }
  if (dialog) {
    const revoke = () => setState('revoke', dialog.app);
    return (
      <Confirm title={`Revoke ${appTitle(dialog.app)}?`} text={REVOKING} verb="revoke" confirm={revoke} close={close} />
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
