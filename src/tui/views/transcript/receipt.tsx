import { writeFile } from 'node:fs/promises';
import { homedir } from 'node:os';
import { resolve } from 'node:path';
import { useState } from 'react';
import { codeOf, Failure, messageOf } from '../../../core/failure.js';
import { chosenNames, inGroup, isTicked, type Tick, toggled } from '../../../core/receipts/ticks.js';
import { count, unquote } from '../../../core/text/words.js';
import { type Line, labelled, paragraph } from '../../line.js';
import { useLive } from '../../live.js';
import { Ask, prose, Sheet } from '../../parts/dialogs.js';
import { Page } from '../../parts/page.js';
import { FRAME, Panel } from '../../parts/panel.js';
import { listWindow, useSelection } from '../../parts/scroll.js';
import { useShell } from '../../shell.js';

interface Props {
  seq: number;
  close(): void;
}

interface Made {
  token: string;
  disclose: string[];
}

const DETAIL_HEIGHT = FRAME.rows + 4;

async function save(name: string, token: string): Promise<string> {
  const path = resolve(unquote(name).replace(/^~(?=\/)/, homedir()));
  await writeFile(path, `${token}\n`, { flag: 'wx', mode: 0o600 }).catch((error) => {
    const why = codeOf(error) === 'EEXIST' ? 'there is already such a file' : messageOf(error);
    throw new Failure(`Not saved: ${why}. Give another name.`);
  });
  return path;
}

function Issued({ seq, close, token, disclose }: Props & Made) {
  const { size, copy, report } = useShell();
  const [naming, setNaming] = useState(false);
  const usual = `receipt-${seq}.txt`;
  if (naming) {
    const submit = async (name: string) => {
      const path = await save(name.trim() || usual, token);
      setNaming(false);
      return `Saved as ${path}.`;
    };
    return (
      <Ask
        title="Save the receipt"
        text={[`Name a file, or leave this empty for ${resolve(usual)}.`]}
        verb="save"
        optional
        submit={(name) => report(submit(name))}
        close={() => setNaming(false)}
      />
    );
  }
  const text = [
    `It shows ${disclose.join(', ')}. No other claim is in it.`,
    'Save or copy it now: bunkerd records that it was issued, and keeps no copy.',
    'Whoever gets it can pass it on. They check it with `bunkerd receipt verify FILE --jwk KEY`, and `bunkerd receipt key` prints that key.',
  ];
  return (
    <Sheet
      modal
      title={`The receipt for record ${seq} is signed`}
      lines={prose(text, size.width)}
      actions={[
        { keys: ['s'], label: 'save', run: () => setNaming(true) },
        { keys: ['c'], label: 'copy', run: () => copy(token) },
        { keys: ['escape'], label: 'done', run: close },
      ]}
    />
  );
}

/** A tick for each claim of a record, and then the receipt that shows just those. */
export function Receipt({ seq, close }: Props) {
  const { link, size, say, report } = useShell();
  const { width, body } = size;
  const { value: ticks = [], error } = useLive(link, `${seq}`, ['lock'], () =>
    link.call('receipt.offer', { id: `${seq}` }),
  );
  const { item, index, actions } = useSelection(ticks, ({ name }) => name);
  const [changed, setChosen] = useState<string[]>();
  const [made, setMade] = useState<Made>();
  const [busy, setBusy] = useState(false);
  if (made) return <Issued seq={seq} close={close} {...made} />;

  const chosen = changed ?? inGroup(ticks, 'first');
  const disclose = chosenNames(ticks, chosen);
  async function issue(): Promise<undefined> {
    setBusy(true);
    const { token } = await link.call('receipt.issue', { id: `${seq}`, disclose }).finally(() => setBusy(false));
    setMade({ token, disclose });
  }
  const confirm = () => {
    if (disclose.length === 0) say('Tick at least one claim.', 'bad');
    else if (!busy) report(issue());
  };
  const group = (key: string, name: string) => {
    const names = inGroup(ticks, name);
    return names.length > 0 && { keys: [key], label: `tick ${name}`, run: () => setChosen([...chosen, ...names]) };
  };
  const row = (tick: Tick): Line => [
    isTicked(chosen, tick) ? ['good', '[x] '] : '[ ] ',
    ['strong', `${tick.within ? '  ' : ''}${tick.name}`.padEnd(15)],
    ['app', tick.value],
  ];
  return (
    <Page
      modal
      actions={[
        item && { keys: [' ', 'x'], label: 'tick', run: () => setChosen(toggled(ticks, chosen, item)) },
        item && { keys: ['enter'], label: 'issue', run: confirm },
        { keys: ['escape'], label: 'cancel', run: close },
        group('e', 'event'),
        group('p', 'approval'),
        ...actions,
      ]}
    >
      <Panel
        title={`Receipt for record ${seq}`}
        note={item ? `${count(disclose.length, 'claim')} ticked` : ''}
        {...listWindow(ticks, index, body - DETAIL_HEIGHT, row)}
        {...(!item && {
          lines: paragraph(error ?? 'Checking the record…', width, error ? 'bad' : 'faint'),
          selected: -1,
        })}
      />
      <Panel
        title={item?.name ?? ''}
        height={DETAIL_HEIGHT}
        lines={
          item ? [...labelled('Reveals', item.reveals, width), ...labelled('Value', item.value, width, 'app')] : []
        }
      />
    </Page>
  );
}
