import { emitKeypressEvents, type Interface, type Key } from 'node:readline';

export type Input =
  /** `name` is the character, or a word such as `enter`, `up` or `ctrl-c`. `alone` if nothing arrived with it. */
  | { type: 'key'; name: string; alone: boolean }
  /** A paste, or characters that came faster than fingers. It is never read as commands. */
  | { type: 'text'; text: string };

const ESCAPE = '\x1b';
const STATUS_ANSWER = `${ESCAPE}[0n`;
const PASTE_END_LOST_MS = 2000;
/** A slow link can deliver a few real keystrokes together. */
const MOST_KEYS_AT_ONCE = 3;

export const isCharacter = (name: string): boolean => /^\P{Cc}$/u.test(name);

function nameOf({ sequence = '', name = '', ctrl, meta, shift }: Key): string {
  if (isCharacter(sequence)) return sequence;
  if (name === 'return' || name === 'enter') return 'enter';
  if (name === 'escape') return name;
  // A name must not be mistaken for a character, whatever sequence it came from.
  return `${ctrl ? 'ctrl-' : ''}${meta ? 'alt-' : ''}${shift ? 'shift-' : ''}${name.length > 1 || ctrl || meta ? name : 'unknown'}`;
}

/** What one read of the terminal amounts to. */
function inputsOf(names: string[]): Input[] {
  const characters = names.filter(isCharacter);
  const isText = characters.length > MOST_KEYS_AT_ONCE && new Set(names).size > 1;
  if (!isText) return names.map((name) => ({ type: 'key', name, alone: names.length === 1 }));
  const inputs: Input[] = [];
  for (const name of names) {
    const last = inputs.at(-1);
    if (!isCharacter(name)) inputs.push({ type: 'key', name, alone: false });
    else if (last?.type === 'text') last.text += name;
    else inputs.push({ type: 'text', text: name });
  }
  return inputs;
}

/** Reads keys and pastes until the returned function is called. Ink's `useInput` cannot tell the two apart. */
export function readKeyboard(
  input: NodeJS.ReadableStream,
  on: { input(input: Input): void; statusAnswer(): void },
): () => void {
  let names: string[] = [];
  let paste: { text: string; lost: NodeJS.Timeout } | undefined;

  function flushKeys(): void {
    const read = names;
    names = [];
    for (const each of inputsOf(read)) on.input(each);
  }

  function endPaste(): void {
    if (!paste) return;
    const { text, lost } = paste;
    paste = undefined;
    clearTimeout(lost);
    on.input({ type: 'text', text });
    // A paste can hold its own end marker. What follows in the same read must not pass for a lone key.
    push('unknown');
  }

  function push(name: string): void {
    if (names.push(name) === 1) queueMicrotask(flushKeys);
  }

  function onKeypress(_: unknown, key: Key): void {
    // An Escape right before the answer is read as its Alt prefix.
    if (key.sequence === `${ESCAPE}${STATUS_ANSWER}`) {
      onKeypress(_, { sequence: ESCAPE, name: 'escape' });
      on.statusAnswer();
    } else if (key.sequence === STATUS_ANSWER) on.statusAnswer();
    else if (key.name === 'paste-end') endPaste();
    else if (paste) {
      paste.text += key.sequence ?? '';
      paste.lost.refresh();
    } else if (key.name === 'paste-start') {
      flushKeys();
      paste = { text: '', lost: setTimeout(endPaste, PASTE_END_LOST_MS).unref() };
    } else push(nameOf(key));
  }

  // The default waits half a second to tell Escape from the start of a sequence.
  emitKeypressEvents(input, { escapeCodeTimeout: 50 } as unknown as Interface);
  input.on('keypress', onKeypress);
  input.resume();
  return () => {
    input.off('keypress', onKeypress);
    input.pause();
    clearTimeout(paste?.lost);
  };
}
