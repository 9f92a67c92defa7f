import { DURATIONS, WALLET_MAY } from '../../../core/review/choices.js';
import type { Shown } from '../../views/table.js';
import { Choices } from '../parts/choices.js';
import { Decide, type Subject } from '../parts/gate.js';
import { AppName, Note, Sheet, Warnings } from '../parts/layout.js';
import { warningsOf } from '../parts/review-parts.js';

export type Review = NonNullable<Shown<'request'>['review']>;

export interface Draft {
  effect: 'allow' | 'deny';
  /** An index into `DURATIONS`, for a decision that makes a rule. */
  choice?: number;
  /** It makes no rule, but marks the app as the owner's wallet. */
  wallet?: boolean;
}

interface RememberProps {
  review: Review;
  locked: boolean;
  draft: Draft;
  subject: Subject;
  setDraft(draft: Draft | undefined): void;
  decide(): void;
}

/** A decision that lasts, shown whole before it is made. */
export function Remember({ review, locked, draft, subject, setDraft, decide }: RememberProps) {
  const { effect, choice = 0, wallet } = draft;
  return (
    <Sheet title={wallet ? 'Mark this app as your wallet' : 'Remember this decision'} close={() => setDraft(undefined)}>
      <Warnings texts={warningsOf(review.parts)} />
      {!wallet && (
        <>
          <Choices
            legend="This sort of request"
            options={[
              { value: 'allow' as const, label: 'Allow', disabled: locked || review.onlyOnce !== null },
              { value: 'deny' as const, label: 'Refuse' },
            ]}
            chosen={effect}
            choose={(effect) => setDraft({ effect, choice })}
          />
          {review.onlyOnce && <Note text={review.onlyOnce} />}
          <Choices
            legend="For how long"
            options={DURATIONS.map(({ label }, value) => ({ value, label }))}
            chosen={choice}
            choose={(choice) => setDraft({ effect, choice })}
          />
        </>
      )}
      <dl class="terms">
        <dt>App</dt>
        <dd>
          <AppName app={review.app} />
        </dd>
        <dt>{wallet ? 'May' : 'Rule'}</dt>
        <dd>
          <b>{wallet ? WALLET_MAY : review.rules[effect][choice]}</b>
        </dd>
        <dt>Now</dt>
        <dd>{wallet ? 'Approves this too.' : review.remembering[effect]}</dd>
      </dl>
      <Decide subject={subject} look="primary" decide={decide}>
        {wallet ? 'It is my wallet' : 'Make this rule'}
      </Decide>
    </Sheet>
  );
}
