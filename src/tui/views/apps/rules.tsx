import { useState } from 'react';
import { PRESETS } from '../../../core/policy/presets.js';
import { clientLabel } from '../../../core/text/visible.js';
import type { ClientView } from '../../../daemon/acts/clients.js';
import type { Params, Result } from '../../../daemon/acts/table.js';
import { paragraph } from '../../line.js';
import { useLive } from '../../live.js';
import { Confirm, Sheet } from '../../parts/dialogs.js';
import { appTitle, presetLines } from '../../parts/layout.js';
import { Page } from '../../parts/page.js';
import { FRAME, Panel } from '../../parts/panel.js';
import { listWindow, moves, useSelection } from '../../parts/scroll.js';
import { useShell } from '../../shell.js';
import { changePolicy, gainNotice, Upgrade } from './upgrade.js';

const EFFECT_TONES = { allow: 'good', ask: 'plain', deny: 'bad' } as const;

export function AppRules({ app, close }: { app: ClientView; close(): void }) {
  const { link, size, report } = useShell();
  const { width, body } = size;
  const policy = useLive(link, app.ref, ['rules', 'log'], () => link.call('policy.show', { client: app.ref })).value;
  const shown = useLive(link, app.ref, ['rules'], () => link.call('client.show', { client: app.ref })).value;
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
  const foot = [
    ...paragraph(rule?.description ?? 'No rules: every request asks.', width, 'strong'),
    ...paragraph(
      off.length > 0 ? `Guards turned off: ${off.join(', ')}.${marked}` : 'Every guard is on.',
      width,
      off.length > 0 ? 'bad' : 'faint',
    ),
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
