import { useState } from 'react';
import { formatCount } from '../../core/text/words.js';
import type { Line } from '../line.js';
import type { Action } from '../shell.js';
import { FRAME } from './panel.js';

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
