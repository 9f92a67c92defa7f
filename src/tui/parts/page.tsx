// A screenful: its panels, the windows that scroll in them, and its keys.

import { Box, Text, Transform } from 'ink';
import { type ReactNode, useContext, useLayoutEffect, useState } from 'react';
import { clip, widest } from '../../core/text/cells.js';
import { formatCount } from '../../core/text/words.js';
import { type Line, lineWidth, paint, spread, type Tone } from '../line.js';
import { type Action, Covered, DECIDING_KEYS, type DecidingKey, useShell } from '../shell.js';
import { type Input, isCharacter } from '../terminal/keyboard.js';

/** Ink keeps every string that it measures for good, so it measures a space and is given the row as it draws. */
function Row({ line, width, selected = false }: { line: Line; width: number; selected?: boolean }) {
  return (
    <Transform transform={() => paint(line, width, selected)}>
      <Text> </Text>
    </Transform>
  );
}

export function Rows({ lines, width, selected }: { lines: Line[]; width: number; selected?: number }) {
  return lines.map((line, index) => <Row key={index} line={line} width={width} selected={index === selected} />);
}

/** The columns and rows that a panel's frame takes. */
export const FRAME = { columns: 4, rows: 2 };

interface PanelProps {
  title: string;
  /** At the right of the top edge. */
  note?: string;
  /** At the right of the bottom edge. */
  more?: string;
  tone?: Tone;
  height: number;
  lines: Line[];
  selected?: number;
}

function edge([left, right]: string, width: number, title: string, tone: Tone, note: string, noteTone: Tone): Line {
  const end = note && ` ${clip(note, width / 2)} `;
  const start = title && ` ${clip(title, width - widest(end) - 6)} `;
  const rule = '─'.repeat(Math.max(0, width - 4 - widest(start) - widest(end)));
  return [
    ['faint', `${left}─`],
    [tone, start],
    ['faint', rule],
    [noteTone, end],
    ['faint', `─${right}`],
  ];
}

/** A titled frame across the screen. */
export function Panel({ title, note = '', more = '', tone = 'accent', height, lines, selected }: PanelProps) {
  const { columns, width } = useShell().size;
  const inner = height - FRAME.rows;
  return (
    <Box flexDirection="column" flexShrink={0}>
      <Row line={edge('╭╮', columns, title, tone, note, 'faint')} width={columns} />
      <Box
        flexDirection="column"
        height={inner}
        paddingX={1}
        borderStyle="round"
        borderDimColor
        borderTop={false}
        borderBottom={false}
      >
        <Rows lines={lines.slice(0, inner)} width={width} selected={selected} />
      </Box>
      <Row line={edge('╰╯', columns, '', tone, more, 'accent')} width={columns} />
    </Box>
  );
}

const clamp = (value: number, most: number): number => Math.max(0, Math.min(most, value));

/**
 * A window on `all` for a panel of `height`, which says how much is out of sight. It returns to the top when `name`
 * changes. `arrows` gives it the keys that a list would otherwise have.
 */
export function useScroll(name: string, all: Line[], height: number, arrows: boolean) {
  const [position, setPosition] = useState({ name, top: 0 });
  if (position.name !== name) setPosition({ name, top: 0 });
  const rows = height - FRAME.rows;
  const last = Math.max(0, all.length - rows);
  const top = position.name === name ? clamp(position.top, last) : 0;
  const by = (keys: string[], step: number): Action => ({
    keys,
    run: () => setPosition({ name, top: clamp(top + step, last) }),
  });
  const actions = [
    by(['pagedown', ' ', 'ctrl-d', 'ctrl-f'], rows - 1),
    by(['pageup', 'b', 'ctrl-u', 'ctrl-b'], 1 - rows),
    by(['J', ...(arrows ? ['down', 'j'] : [])], 1),
    by(['K', ...(arrows ? ['up', 'k'] : [])], -1),
    by(arrows ? ['end', 'G'] : [], last),
    by(arrows ? ['home', 'g'] : [], -last),
  ];
  const more = [
    top > 0 && `↑ ${formatCount(top)} above (b)`,
    top < last && `↓ ${formatCount(last - top)} more (space)`,
  ];
  return { actions, panel: { height, lines: all.slice(top, top + rows), more: more.filter(Boolean).join('  ') } };
}

/** The keys that move through a list, given the index to move to. */
export function moves(index: number, length: number, select: (index: number) => void): Action[] {
  const to = (keys: string[], target: number): Action => ({ keys, run: () => select(clamp(target, length - 1)) });
  if (length === 0) return [];
  return [to(['up', 'k'], index - 1), to(['down', 'j'], index + 1), to(['home', 'g'], 0), to(['end', 'G'], length)];
}

/** The rows of a list that fit a panel, with the selected one among them and marked. */
export function listWindow<T>(items: T[], index: number, height: number, line: (item: T) => Line) {
  const rows = height - FRAME.rows;
  const top = clamp(index - Math.floor(rows / 2), items.length - rows);
  const lines = items
    .slice(top, top + rows)
    .map((item, row): Line => [top + row === index ? '› ' : '  ', ...line(item)]);
  const more = items.length > rows && index >= 0 ? `${formatCount(index + 1)} of ${formatCount(items.length)}` : '';
  return { height, lines, more, selected: index - top };
}

/** A selection that stays on its item while the list changes around it. If the item goes, the first one is selected. */
export function useSelection<T>(items: T[], idOf: (item: T) => string | number) {
  const [id, setId] = useState<string | number>();
  const index = Math.max(
    0,
    items.findIndex((item) => idOf(item) === id),
  );
  const item = items[index];
  if (item !== undefined && idOf(item) !== id) setId(idOf(item));
  const select = (target: number) => setId(items[target] === undefined ? undefined : idOf(items[target]));
  return { item, index, select, actions: moves(index, items.length, select) };
}

/** The height of a list above a panel of details: as much as it needs, up to `share` of the room. */
export function listHeight(length: number, body: number, share = 0.34): number {
  return FRAME.rows + Math.max(1, Math.min(length, Math.round(body * share) - FRAME.rows));
}

/** An action that only the gate lets through. */
interface Decision {
  keys: DecidingKey[];
  label: string;
  decide(): void;
}

export interface PageProps {
  actions: (Action | Decision | false | undefined)[];
  /** Names what a decision would be about. It changes whenever the owner has something new to read. */
  subject?: string | false;
  /** Takes every character and paste, as a text field does. */
  onText?(text: string): void;
  /** Turns off the keys that work everywhere else. */
  modal?: boolean;
  /** No header, notice or list of keys: the children have the whole screen. */
  bare?: boolean;
  children: ReactNode;
}

const SHOWN_AS: Record<string, string> = { up: '↑↓', left: '←→', escape: 'esc', ' ': 'space' };

export const shownKey = (key: string): string => SHOWN_AS[key] ?? key;

function keyList(actions: (Action | Decision)[], open: boolean, width: number): Line {
  const line: Line = [];
  for (const action of actions) {
    const [key = ''] = action.keys;
    const shown = shownKey(key);
    const entry: Line =
      'decide' in action && !open
        ? [['faint', ` ${'·'.repeat(shown.length)} ${action.label} `]]
        : [['accent', ` ${shown}`], ` ${action.label} `];
    if (action.label && lineWidth(line) + lineWidth(entry) <= width) line.push(...entry);
  }
  return line;
}

/** One screenful and the keys that go with it. Exactly one page is showing at a time. */
export function Page({ actions, subject = false, onText, modal, bare, children }: PageProps) {
  const shell = useShell();
  const { gate, size } = shell;
  const covered = useContext(Covered);
  const own = actions.flatMap((action) => action || []);
  const name = !covered && subject;

  useLayoutEffect(() => {
    if (!name) return;
    gate.show(name);
    return () => gate.hide();
  }, [gate, name]);

  function handle(input: Input): void {
    if (input.type === 'text' || (onText && isCharacter(input.name))) {
      gate.disturb();
      const text = input.type === 'text' ? input.text : input.name;
      (onText ?? (modal ? undefined : shell.onPaste))?.(text);
      return;
    }
    const action = [...own, ...(modal ? [] : shell.actions)].find(({ keys }) => keys.some((it) => it === input.name));
    const seen = input.alone && gate.isOpen(name);
    if (!action || !input.alone || DECIDING_KEYS.some((key) => key === input.name)) gate.disturb();
    if (!action) return;
    if ('run' in action) action.run();
    else if (seen) action.decide();
    else shell.say('Nothing was decided: that key came too soon. Read the screen, then press it once.', 'bad');
  }

  useLayoutEffect(() => (covered ? undefined : shell.takeInput(handle)));

  if (covered) return null;
  if (bare)
    return (
      <Box flexDirection="column" height={size.rows}>
        {children}
      </Box>
    );
  const always = modal ? [] : keyList(shell.actions, true, size.columns);
  const keys = keyList(own, gate.isOpen(name), size.columns - lineWidth(always) - 1);
  return (
    <Box flexDirection="column" height={size.rows}>
      <Row line={shell.header} width={size.columns} />
      <Box flexDirection="column" height={size.body}>
        {children}
      </Box>
      <Rows lines={shell.notice(size.columns)} width={size.columns} />
      <Row line={spread(keys, always, size.columns)} width={size.columns} />
    </Box>
  );
}
