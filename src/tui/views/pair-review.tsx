import { useState } from 'react';
import { notesOnGrant } from '../../core/devices/limit-notes.js';
import { PRESETS, SUGGESTED_PRESETS } from '../../core/policy/presets.js';
import { ANSWER_MS, previewFacts, previewWarnings } from '../../core/review/apps.js';
import { pairedText } from '../../core/review/choices.js';
import { type Line, labelled, paragraph, presetLines, presetRow } from '../line.js';
import { FRAME, listWindow, moves, Page, Panel, useScroll, useSelection } from '../parts/page.js';
import { type Action, useResult, useShell } from '../shell.js';

/** How either way of pairing ends. */
export interface Ending {
  close(): void;
  paired(): void;
}

/** What an app's link asks for, to tick. Nothing is contacted until the owner agrees. */
export function PairReview({
  uri,
  keyName: key,
  nextKey,
  close,
  paired,
}: Ending & { uri: string; keyName?: string; nextKey: Action[] }) {
  const { link, size, say, report } = useShell();
  const { width, body } = size;
  const { value: app, error } = useResult('pair.preview', { uri, key }, []);
  const offered = app?.offered ?? [];
  const [chosen, setChosen] = useState<string[]>();
  const [presetTurns, setPresetTurns] = useState(0);
  const [widenings, setWidenings] = useState(0);
  const [busy, setBusy] = useState(false);
  const list = useSelection(offered, ({ perm }) => perm);
  const presets = app?.tooFewToPost ? SUGGESTED_PRESETS : PRESETS;
  const presetAt = presetTurns % presets.length;
  const preset = presets[presetAt];

  // What the owner has not been shown starts unticked, as does what is sensitive.
  const [inSight] = useState(Math.floor(body / 2) - FRAME.rows);
  const ticks = chosen ?? offered.slice(0, inSight).flatMap(({ perm, sensitive }) => (sensitive ? [] : perm));
  const isTicked = ({ perm }: { perm: string }) => ticks.includes(perm);
  const ticked = offered.filter(isTicked);
  const allow = ticked.map(({ perm }) => perm).join(',') || undefined;

  // With nothing to tick, the lower panel lists the presets.
  const presetFacts: Line[] =
    offered.length === 0
      ? []
      : [
          ...(app?.tooFewToPost
            ? labelled('Note', 'What it asks for would not let it post, so choose a preset with p.', width, 'strong')
            : []),
          [['faint', 'Preset  '], ...presetRow(presetAt, presets)],
          ...labelled('', `${preset?.name}: ${preset?.description}`, width),
        ];

  const facts: Line[] = app
    ? [
        ...previewWarnings(app).flatMap((warning) => paragraph(warning, width, 'bad', ['bad', '! '])),
        ...previewFacts(app).flatMap(([label, values]) => [
          ...labelled(label, values, width, label === 'App' ? 'app' : 'plain'),
          ...(label === 'Key' ? presetFacts : []),
        ]),
        ...labelled('Claims', app.claims.url ?? [], width),
        ...notesOnGrant(app.signer, { preset: preset?.name, allow }).flatMap((note) => labelled('Note', note, width)),
      ]
    : paragraph(error ?? '', width, 'bad');
  const spare = offered.length > 0 ? body - offered.length - FRAME.rows : 0;
  const permsHeight = body - Math.min(facts.length + FRAME.rows, Math.max(spare, Math.ceil(body / 2)));
  const terms = `${key} ${preset?.name} ${uri}`;
  const scroll = useScroll(terms, facts, app ? body - permsHeight : body, false);

  async function pair(): Promise<string> {
    setBusy(true);
    say("Connecting to the app's relays…", 'plain');
    const client = await link
      .call('pair', { uri, key, preset: preset?.name, allow, waitMs: ANSWER_MS })
      .finally(() => setBusy(false));
    close();
    paired();
    return pairedText(client, app?.warnings ?? [], Date.now());
  }

  /** Granting more needs its time on screen. Granting less does not. */
  function tick(more: string[]): void {
    setChosen([...ticks, ...more]);
    setWidenings(widenings + 1);
  }

  const flip = (perm: string) => (ticks.includes(perm) ? setChosen(ticks.filter((it) => it !== perm)) : tick([perm]));
  const ordinary = offered.filter((it) => !it.sensitive && !isTicked(it)).map(({ perm }) => perm);
  const perm = list.item?.perm;
  const perms = listWindow(offered, list.index, permsHeight, (it) => [
    isTicked(it) ? ['good', '[x] '] : '[ ] ',
    ['bad', it.sensitive ? 'sensitive: ' : ''],
    it.description,
  ]);
  return (
    <Page
      subject={app && !busy && `pair ${widenings} ${terms}`}
      actions={[
        app && { keys: ['enter', 'y'], label: 'pair', decide: () => report(pair()) },
        perm !== undefined && { keys: [' ', 'x'], label: 'tick', run: () => flip(perm) },
        ordinary.length > 0 && { keys: ['A'], label: 'all ordinary', run: () => tick(ordinary) },
        app && { keys: ['p'], label: 'preset', run: () => setPresetTurns(presetTurns + 1) },
        ...nextKey,
        { keys: ['escape', 'n'], label: 'cancel', run: close },
        ...(offered.length > 0 ? list.actions : moves(presetAt, presets.length, setPresetTurns)),
        ...scroll.actions,
      ]}
    >
      <Panel
        title={error ? 'This link cannot be used' : 'Pair this app?'}
        {...scroll.panel}
        more={scroll.panel.more.replace('space', 'pgdn')}
      />
      {offered.length > 0 && (
        <Panel
          // The upper panel may be too short to show the preset, and nothing is granted unseen.
          title={preset?.rules.length ? `Allow ${preset.name}, and these` : 'Allow without asking'}
          note={`${ticked.length} of ${offered.length} ticked`}
          {...perms}
        />
      )}
      {app && offered.length === 0 && (
        <Panel
          title="It asks for nothing, so choose a preset"
          height={permsHeight}
          lines={presetLines(presetAt, width, permsHeight - FRAME.rows, presets)}
        />
      )}
    </Page>
  );
}
