import { useState } from 'react';
import { Failure, messageOf } from '../../../core/failure.js';
import { MAX_NAME_LENGTH } from '../../../core/nip46/uri.js';
import { SAME_KEY_ON } from '../../../core/review/choices.js';
import { formatLifetime } from '../../../core/text/duration.js';
import { parseLifetime } from '../../../core/text/time.js';
import { visible } from '../../../core/text/visible.js';
import type { Line } from '../../line.js';
import { Ask } from '../../parts/dialogs.js';
import { type Action, useShell } from '../../shell.js';

/** What `bunkerd invite` takes as flags. */
interface Terms {
  uses: number;
  lifetimeMs: number;
  name?: string;
  sameKey: boolean;
}

interface Question {
  title: string;
  text: string;
  /** What an answer changes, if it may be left empty. */
  empty?: Partial<Terms>;
  /** Throws a `Failure` that says how to answer. */
  read(answer: string): Partial<Terms>;
}

const QUESTIONS = {
  u: {
    title: 'Uses',
    text: 'How many apps may pair with this invite?',
    read(answer) {
      if (/^[1-9]\d{0,8}$/.test(answer)) return { uses: Number(answer) };
      throw new Failure('Give a whole number, 1 or more.');
    },
  },
  e: {
    title: 'Expiry',
    text: 'How long does the invite stay valid? For example 10m, 1h, 7d or forever.',
    read: (answer) => ({ lifetimeMs: parseLifetime(answer, Date.now()) }),
  },
  n: {
    title: 'Name',
    text: 'Your own name for the app. With none, it goes by the name that it claims.',
    empty: { name: undefined },
    read(name) {
      if (name.length <= MAX_NAME_LENGTH) return { name };
      throw new Failure(`A name has at most ${MAX_NAME_LENGTH} characters.`);
    },
  },
} satisfies Record<string, Question>;

/** An invite's terms, the keys that change them, and the question that is open, if one is. */
export function useTerms() {
  const { say, report } = useShell();
  const [terms, setTerms] = useState<Terms>({ uses: 1, lifetimeMs: 3_600_000, sameKey: false });
  const [question, setQuestion] = useState<Question>();
  const hush = () => report(Promise.resolve(undefined));

  function submit(answer: string): void {
    const text = answer.trim();
    try {
      setTerms({ ...terms, ...((text === '' && question?.empty) || question?.read(text)) });
      setQuestion(undefined);
      hush();
    } catch (error) {
      say(messageOf(error), 'bad');
    }
  }

  function switchSameKey(): void {
    setTerms({ ...terms, sameKey: !terms.sameKey });
    if (terms.sameKey) hush();
    else say(SAME_KEY_ON, 'accent');
  }

  const actions: Action[] = [
    ...Object.entries(QUESTIONS).map(([key, it]) => ({ keys: [key], run: () => setQuestion(it) })),
    { keys: ['s'], run: switchSameKey },
  ];
  const term = (key: string, label: string, value: string): Line => [
    ['accent', key],
    ` ${label}: `,
    ['strong', `${value}   `],
  ];
  const lines: Line[] = [
    [
      ...term('u', 'uses', `${terms.uses}`),
      ...term('e', 'valid', formatLifetime(Math.ceil(terms.lifetimeMs / 1000) * 1000)),
    ],
    [
      ...term('s', 'same key', terms.sameKey ? 'yes' : 'no'),
      ...term('n', 'name', visible(terms.name ?? "the app's own")),
    ],
  ];
  const dialog = question && (
    <Ask
      title={question.title}
      text={[question.text]}
      verb="set"
      optional={question.empty !== undefined}
      submit={submit}
      close={() => setQuestion(undefined)}
    />
  );
  return { terms, actions, lines, dialog };
}
