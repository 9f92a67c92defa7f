import { useState } from 'react';
import { wrap } from '../../text/cells.js';
import { visible } from '../../text/visible.js';
import type { Line } from '../line.js';
import type { Action } from '../shell.js';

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
