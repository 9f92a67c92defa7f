import { createContext, useContext } from 'react';
import type { Gate } from '../core/review/gate.js';
import type { Result } from '../daemon/acts/table.js';
import type { Line, Tone } from './line.js';
import type { Link } from './link.js';
import type { Input } from './terminal/keyboard.js';
import type { Screen } from './terminal/screen.js';

/** With a label it is listed at the foot of the screen, under its first key. */
export interface Action {
  keys: string[];
  label?: string;
  run(): void;
}

/** What lasts as long as the TUI does. */
export interface Session {
  link: Link;
  gate: Gate;
  screen: Screen;
  /** Sends all input to this handler, until the returned function is called. */
  takeInput(handler: (input: Input) => void): () => void;
}

/** What every view is given. */
export interface Shell extends Session {
  /** `width` is the room inside a panel, and `body` the rows between the header and the notice. */
  size: { columns: number; rows: number; width: number; body: number };
  status: Result<'status'> | undefined;
  header: Line;
  /** The latest message, or a standing problem. */
  notice(width: number): Line[];
  /** The keys that work in every view. */
  actions: Action[];
  onPaste(text: string): void;
  copy(text: string): void;
  /** Shows a message for a while. */
  say(text: string, tone?: Tone): void;
  /** Shows the sentence that the work ends with, or its error. */
  report(work: Promise<string | undefined>): void;
}

export const ShellContext = createContext<Shell | undefined>(undefined);

/** True for a view that is behind a dialog: it keeps its state, and neither draws nor takes keys. */
export const Covered = createContext(false);

export function useShell(): Shell {
  const shell = useContext(ShellContext);
  if (!shell) throw new Error('A view was rendered outside the app.');
  return shell;
}

/** The only keys that approve, deny or confirm anything. */
export const DECIDING_KEYS = ['a', 'c', 'd', 'y', 'enter'] as const;
export type DecidingKey = (typeof DECIDING_KEYS)[number];

/** Keys typed while this process was busy are read between a timer and an immediate, so they count as early. */
export function after(ms: number, then: () => void): void {
  setTimeout(() => setImmediate(then), ms).unref();
}
