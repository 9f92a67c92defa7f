import { Box } from 'ink';
import { type ReactNode, useContext, useLayoutEffect } from 'react';
import { type Line, lineWidth, spread } from '../line.js';
import { type Action, Covered, DECIDING_KEYS, type DecidingKey, useShell } from '../shell.js';
import { type Input, isCharacter } from '../terminal/keyboard.js';
import { Row, Rows } from './row.js';

/** An action that only the gate lets through. It acts on what the owner has seen, not on the latest state. */
export interface Decision<T> {
  keys: DecidingKey[];
  label: string;
  decide(seen: T): void;
}

export interface PageProps<T> {
  actions: (Action | Decision<T> | false | undefined)[];
  /** What a decision would be about. `name` changes whenever the owner has something new to read. */
  subject?: { name: string; value: T };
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

function keyList(actions: (Action | Decision<never>)[], open: boolean, width: number): Line {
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
export function Page<T extends object>({ actions, subject, onText, modal, bare, children }: PageProps<T>) {
  const shell = useShell();
  const { gate, size } = shell;
  const covered = useContext(Covered);
  const own = actions.flatMap((action) => action || []);
  const name = covered ? undefined : subject?.name;
  const value = subject?.value;
  const seen = () => (name === undefined ? undefined : (gate.open(name) as T | undefined));

  useLayoutEffect(() => (name === undefined ? undefined : () => gate.hide()), [gate, name]);
  useLayoutEffect(() => {
    if (name !== undefined && value) gate.show(name, value);
  }, [gate, name, value]);

  function handle(input: Input): void {
    if (input.type === 'text' || (onText && isCharacter(input.name))) {
      gate.disturb();
      const text = input.type === 'text' ? input.text : input.name;
      (onText ?? (modal ? undefined : shell.onPaste))?.(text);
      return;
    }
    const action = [...own, ...(modal ? [] : shell.actions)].find(({ keys }) => keys.some((it) => it === input.name));
    const target = input.alone ? seen() : undefined;
    if (!action || !input.alone || DECIDING_KEYS.some((key) => key === input.name)) gate.disturb();
    if (!action) return;
    if ('run' in action) action.run();
    else if (target) action.decide(target);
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
  const keys = keyList(own, seen() !== undefined, size.columns - lineWidth(always) - 1);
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
