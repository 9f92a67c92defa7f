import { useMemo } from 'preact/hooks';
import type { ReviewPart } from '../../../core/review/review.js';

type Run = [ReviewPart, ...ReviewPart[]];

/** Lines of one quotation, and fields that follow one another, are each one block. */
function runsOf(parts: ReviewPart[]): Run[] {
  const runs: Run[] = [];
  for (const part of parts) {
    const last = runs.at(-1);
    if (last?.[0].role === part.role && (part.role === 'quote' || part.role === 'field')) last.push(part);
    else runs.push([part]);
  }
  return runs;
}

/** An app's own text. */
export const Quote = ({ lines }: { lines: string[] }) => (
  <blockquote>
    <span class="spoken">The app's text: </span>
    {lines.join('\n')}
  </blockquote>
);

const Field = ({ part }: { part: ReviewPart }) => (
  <>
    {part.role === 'field' && part.label !== '' && <dt>{part.label}</dt>}
    <dd class={/^[0-9a-f]{64}$/.test(part.text) ? 'hex' : undefined}>{part.text}</dd>
  </>
);

function block(run: Run) {
  const [{ role, text }] = run;
  if (role === 'quote') return <Quote lines={run.map((part) => part.text)} />;
  if (role === 'heading') return <h3>{text}</h3>;
  if (role !== 'field') return <p class={role}>{text}</p>;
  return (
    <dl>
      {run.map((part, at) => (
        <Field key={at} part={part} />
      ))}
    </dl>
  );
}

export const warningsOf = (parts: ReviewPart[]): string[] =>
  parts.flatMap(({ role, text }) => (role === 'warning' ? text : []));

/** A review without its warnings, which its screen puts first of all: even a summary can hold an app's words. */
export function Parts({ parts }: { parts: ReviewPart[] }) {
  // A review can have a hundred thousand lines, and its screen is drawn again at each tick of the clock.
  return useMemo(() => {
    const summary = parts.find(({ role }) => role === 'summary');
    return (
      <div class="parts">
        {summary && <h2>{summary.text}</h2>}
        {runsOf(parts.filter(({ role }) => role !== 'warning' && role !== 'summary')).map(block)}
      </div>
    );
  }, [parts]);
}
