import { useState } from 'preact/hooks';
import { messageOf } from '../../failure.js';
import { visible } from '../../text/visible.js';
import { Cell } from './cell.js';

export interface Message {
  text: string;
  news: 'good' | 'plain' | 'mixed' | 'bad';
}

/** What the owner is told of their last action. */
export const message = new Cell<Message | undefined>(undefined);

export const say = (text: string, news: Message['news'] = 'good'): void => message.set({ text: visible(text), news });

/** Runs one piece of work at a time, and tells the owner if it fails. */
export function useWork(): [busy: boolean, run: (work: () => Promise<unknown>) => void] {
  const [busy, setBusy] = useState(false);
  function run(work: () => Promise<unknown>): void {
    if (busy) return;
    setBusy(true);
    message.set(undefined);
    work()
      .catch((error) => say(messageOf(error), 'bad'))
      .finally(() => setBusy(false));
  }
  return [busy, run];
}
