import { Box, Text } from 'ink';
import { useMemo, useState } from 'react';
import { LOCKING } from '../../core/review/choices.js';
import { wrap } from '../../core/text/cells.js';
import { QR_CAPACITY, qrLines, qrSize } from '../../core/text/qr.js';
import { visible } from '../../core/text/visible.js';
import { hasColor, type Line, paragraph } from '../line.js';
import { type Action, useShell } from '../shell.js';
import { Page, type PageProps, Panel, Rows, shownKey, useScroll } from './page.js';

/** One line of typed or pasted text. */
export function useField(initial = '') {
  const [value, setValue] = useState(initial);
  const actions: Action[] = [
    { keys: ['backspace', 'delete'], run: () => setValue(value.replace(/.$/su, '')) },
    { keys: ['ctrl-w', 'alt-backspace'], run: () => setValue(value.trimEnd().replace(/\S{1,200}$/, '')) },
    { keys: ['ctrl-u'], label: value === '' ? undefined : 'clear', run: () => setValue('') },
  ];
  const onText = (text: string) => setValue(value + text.replace(/[\r\n]/g, ''));
  return { value, setValue, actions, onText };
}

/** The last `rows` rows of a field, with its cursor. */
export function fieldLines(value: string, width: number, rows = 1): Line[] {
  const all = wrap(`${visible(value)}█`, width - 2);
  const first = all.length > rows ? '… ' : '> ';
  return all.slice(-rows).map((row, index) => [['accent', index === 0 ? first : '  '], row]);
}

interface DialogProps {
  title: string;
  /** A paragraph each. */
  text: string[];
  close(): void;
}

type SheetProps = Omit<PageProps, 'children'> & { title: string; lines: Line[] };

/** A page that is one panel. */
export function Sheet({ title, lines, ...page }: SheetProps) {
  const { body } = useShell().size;
  return (
    <Page {...page}>
      <Panel title={title} height={body} lines={lines} />
    </Page>
  );
}

/** The same, for text that is scrolled through. */
export function Reader({ title, lines, actions, ...page }: SheetProps) {
  const scroll = useScroll(title, lines, useShell().size.body, true);
  return (
    <Page {...page} actions={[...actions, ...scroll.actions]}>
      <Panel title={title} {...scroll.panel} />
    </Page>
  );
}

export const prose = (text: string[], width: number): Line[] => text.flatMap((each) => [[], ...paragraph(each, width)]);

export function Confirm({ title, text, verb, confirm, close }: DialogProps & { verb: string; confirm(): void }) {
  const { width } = useShell().size;
  const decide = () => {
    close();
    confirm();
  };
  const actions: PageProps['actions'] = [
    { keys: ['y'], label: verb, decide },
    { keys: ['escape', 'n'], label: 'cancel', run: close },
  ];
  return <Sheet modal title={title} lines={prose(text, width)} subject={`confirm ${title}`} actions={actions} />;
}

/**
 * Asks for one line, which may be empty if it is `optional`.
 * It is emptied on Enter if it is secret, and stays open until `close` is called.
 */
export function Ask(
  props: DialogProps & { verb: string; secret?: boolean; optional?: boolean; submit(value: string): void },
) {
  const { title, text, verb, secret, optional, submit, close } = props;
  const { body, width } = useShell().size;
  const field = useField();
  const above = [...prose(text, width), []];
  const shown = secret ? '•'.repeat([...field.value].length) : field.value;
  const enter = () => {
    if (field.value === '' && !optional) return;
    submit(field.value);
    if (secret) field.setValue('');
  };
  const lines = [...above, ...fieldLines(shown, width, Math.max(1, body - 2 - above.length))];
  const actions = [
    { keys: ['enter'], label: verb, run: enter },
    { keys: ['escape'], label: 'cancel', run: close },
  ];
  return <Sheet modal title={title} lines={lines} onText={field.onText} actions={[...actions, ...field.actions]} />;
}

export function Lock({ close }: { close(): void }) {
  const { link, report } = useShell();
  const lock = async () => (await link.call('lock', {})).said;
  return <Confirm title="Lock the vault?" text={LOCKING} verb="lock" confirm={() => report(lock())} close={close} />;
}

export function Unlock({ close }: { close(): void }) {
  const { link, say, report } = useShell();
  async function unlock(passphrase: string): Promise<string> {
    say('Opening the vault…', 'plain');
    const { said } = await link.call('unlock', { passphrase });
    close();
    return said;
  }
  const text = ["Type the vault's passphrase. If it is kept in a file, run `bunkerd unlock` instead."];
  return (
    <Ask title="Unlock" text={text} verb="unlock" secret submit={(value) => report(unlock(value))} close={close} />
  );
}

export function Quit({ close, quit }: { close(): void; quit(): void }) {
  const text = [
    'The daemon runs in this window, so it stops too, and your apps get no answer until you start it again.',
    'To keep it running, start it with `bunkerd run` or `bunkerd service install`, and attach with `bunkerd tui`.',
  ];
  return <Confirm title="Quit and stop the daemon?" text={text} verb="quit and stop" confirm={quit} close={close} />;
}

const SECTIONS: Record<string, [keys: string, meaning: string][]> = {
  Inbox: [
    ['a  d', 'Approve or deny the request on screen, once'],
    ['A  D', 'Allow or deny this sort of request, for a while or always'],
    ['enter', "Give the review the whole screen, or show a QR vault's code"],
    ['c', 'Say that you have read a review that changed on screen, so that it can be approved'],
    ['v', 'Show the raw v0 request'],
    ['·', 'Stands for a key until you have had time to see what it decides'],
  ],
  Everywhere: [
    ['1-5  tab', 'Change view'],
    ['↑↓  j k', 'Select; g and G go to the first and the last'],
    ['space  b', 'Scroll the lower panel by a page; J and K by a line'],
    ['paste', 'Pair the app whose nostrconnect:// link it is'],
    ['L', 'Lock or unlock the vault'],
    ['q  ctrl-c', 'Quit'],
  ],
  'Reading a request': [
    ['“Name”', "The app's own claim. The digits beside it start its key"],
    ['│ text', "The app's words, not bunkerd's"],
    ['\\u{202e}', 'A hidden or control character, spelled out'],
  ],
  Apps: [
    ['enter', 'Remove rules, or apply a preset'],
    ['u', "Add what the app's preset has gained"],
    ['n  s  x', 'Rename; suspend or resume; revoke'],
  ],
  Pair: [
    ['u  e  n', "Set the invite's uses, its expiry, or your name for the app"],
    ['s', "Make your key the invite's address, as --same-key does"],
  ],
  Transcript: [
    ['/', 'Search'],
    ['r', 'Make a receipt for the record, with the claims that you tick'],
    ['g', 'Go back to the newest record, and follow new ones'],
  ],
};

export function Help({ close }: { close(): void }) {
  const { width } = useShell().size;
  const lines = Object.entries(SECTIONS).flatMap(([title, entries], index): Line[] => [
    ...(index > 0 ? [[]] : []),
    [['strong', title]],
    ...entries.flatMap(([keys, meaning]) => paragraph(meaning, width, 'plain', ['accent', `  ${keys.padEnd(11)}`])),
  ]);
  const back = { keys: ['escape', 'q', 'enter', '?'], label: 'back', run: close };
  return <Reader modal title="Help" lines={lines} actions={[back]} />;
}

/** The least room for the words beside a code, with the gap before them. */
const BESIDE = 22;
const GAP = 2;

/** The smallest window that shows this code whole. */
function roomFor(code: string): { columns: number; rows: number } {
  const { columns, rows } = qrSize(code, 1);
  return { columns: columns + BESIDE, rows };
}

export function fitsWindow(code: string, window: { columns: number; rows: number }): boolean {
  if (code.length > QR_CAPACITY) return false;
  const { columns, rows } = roomFor(code);
  return columns <= window.columns && rows <= window.rows;
}

interface QrPageProps {
  title: string;
  code: string;
  /** The longest code that this page will show, so that the layout stays still while they change. */
  longest?: string;
  words(width: number): Line[];
  actions: Action[];
  onText?(text: string): void;
}

/** A whole QR code with words beside it, or else how much room it needs. It takes the header's rows if it must. */
export function QrPage({ title, code, longest = code, words, actions, onText }: QrPageProps) {
  const { size, notice } = useShell();
  const [invert, setInvert] = useState(false);
  const needs = useMemo(() => (longest.length > QR_CAPACITY ? undefined : roomFor(longest)), [longest]);
  const fits = needs && needs.columns <= size.columns && needs.rows <= size.rows;
  const bare = fits && needs.rows + 1 > size.body;
  const margin = fits ? Math.min(4, 1 + (bare ? size.rows : size.body) - needs.rows) : 0;
  const picture = useMemo(
    () => (margin > 0 ? qrLines(code, { color: hasColor(), margin, invert }).join('\n') : ''),
    [code, margin, invert],
  );
  const modal = onText !== undefined;

  if (!fits) {
    const why = needs
      ? `The QR code needs a window of ${needs.columns}×${needs.rows}, and this one is ${size.columns}×${size.rows}. Enlarge it, or make the font smaller.`
      : 'This is too long for a QR code.';
    const lines = [...paragraph(why, size.width, 'bad'), [], ...words(size.width)];
    return <Sheet title={title} lines={lines} actions={actions} onText={onText} modal={modal} />;
  }

  const all = hasColor()
    ? actions
    : [...actions, { keys: ['ctrl-t'], label: 'light theme', run: () => setInvert(!invert) }];
  const columns = needs.columns - BESIDE;
  const width = Math.min(60, size.columns - columns - GAP);
  const keys = all.flatMap(({ keys: [key = ''], label }): Line[] =>
    label ? [[['accent', shownKey(key)], ` ${label}`]] : [],
  );
  const foot = bare ? [...notice(width), ...keys] : [];
  const heading: Line = [['accent', title]];
  const beside = [heading, ...words(width)].slice(0, (bare ? size.rows : size.body) - foot.length);
  return (
    <Page actions={all} onText={onText} modal={modal} bare={bare}>
      <Box columnGap={GAP}>
        <Box width={columns} flexShrink={0}>
          <Text wrap="truncate">{picture}</Text>
        </Box>
        <Box flexDirection="column">
          <Rows lines={[...beside, ...foot]} width={width} />
        </Box>
      </Box>
    </Page>
  );
}
