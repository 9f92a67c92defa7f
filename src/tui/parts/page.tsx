import { Box } from 'ink';
import { type ReactNode, useContext, useLayoutEffect } from 'react';
import { type Line, lineWidth, spread } from '../line.js';
import { type Action, Covered, DECIDING_KEYS, type DecidingKey, useShell } from '../shell.js';
import { type Input, isCharacter } from '../terminal/keyboard.js';
import { Row, Rows } from './panel.js';

/** An action that only the gate lets through. */
export interface Decision {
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
