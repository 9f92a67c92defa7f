import type { ComponentChildren, ComponentProps } from 'preact';
import { useEffect, useLayoutEffect, useMemo, useRef } from 'preact/hooks';
import type { ReviewPart } from '../../../core/review/review.js';
import { visible } from '../../../core/text/visible.js';
import { type Live, reachable } from '../api.js';
import { Link, message, useCell } from '../state.js';

const PATHS = {
  inbox: 'M3 13l3-8h12l3 8v6H3zM3 13h5l1.5 3h5l1.5-3h5',
  apps: 'M4 4h6v6H4zM14 4h6v6h-6zM4 14h6v6H4zM14 14h6v6h-6z',
  pair: 'M12 3a9 9 0 100 18 9 9 0 000-18zM12 8v8M8 12h8',
  transcript: 'M6 3h12v18H6zM9.5 8h5M9.5 12h5M9.5 16h3',
  vault: 'M5 11h14v10H5zM8 11V7a4 4 0 018 0v4M12 15v2',
  warning: 'M12 3l10 17H2zM12 10v4M12 17v.1',
  info: 'M12 3a9 9 0 100 18 9 9 0 000-18zM12 11v5M12 8v.1',
  check: 'M5 12.5l4.5 4.5L19 7.5',
  back: 'M15 5l-7 7 7 7',
  close: 'M6 6l12 12M18 6L6 18',
};

type IconName = keyof typeof PATHS;

export const Icon = ({ name }: { name: IconName }) => (
  <svg class="icon" viewBox="0 0 24 24" aria-hidden="true">
    <path d={PATHS[name]} />
  </svg>
);

type Children = { children: ComponentChildren };

/** A screen's heading. As it appears, the screen starts from its top, and so does a screen reader. */
export function Title({ children }: Children) {
  const heading = useRef<HTMLHeadingElement>(null);
  useLayoutEffect(() => {
    heading.current?.focus({ preventScroll: true });
    scrollTo(0, 0);
  }, []);
  return (
    <h1 ref={heading} tabIndex={-1}>
      {children}
    </h1>
  );
}

export const Back = ({ to, children }: { to: `/${string}` } & Children) => (
  <Link to={to} class="back">
    <Icon name="back" />
    {children}
  </Link>
);

/** One of our sentences, whose commands stand between backticks. Never for an app's own text. */
export const Words = ({ text }: { text: string }) => (
  <>{text.split(/`(bunkerd [^`]*)`/).map((piece, at) => (at % 2 ? <code key={piece}>{piece}</code> : piece))}</>
);

export const Note = ({ text }: { text: string }) => (
  <p class="note">
    <Icon name="info" />
    <span>
      <Words text={text} />
    </span>
  </p>
);

export const Notes = ({ texts }: { texts: (string | false)[] }) => (
  <>{texts.map((text) => text && <Note key={text} text={text} />)}</>
);

export const Warnings = ({ texts, id }: { texts: string[]; id?: string }) =>
  texts.length === 0 ? null : (
    <ul class="warnings" id={id}>
      {texts.map((text) => (
        <li key={text}>
          <Icon name="warning" />
          <span>
            <span class="spoken">Warning: </span>
            <Words text={text} />
          </span>
        </li>
      ))}
    </ul>
  );

/** Why a view could not be read. */
export const Trouble = ({ of: { error } }: { of: Pick<Live<unknown>, 'error'> }) => (
  <div role="alert" class="trouble">
    <Warnings texts={error ? [visible(error)] : []} />
  </div>
);

export const Blank = ({ icon, children }: { icon: IconName } & Children) => (
  <div class="blank">
    <span class={icon === 'check' ? 'badge good' : 'badge plain'}>
      <Icon name={icon} />
    </span>
    {children}
  </div>
);

/** A long name is what gets cut, so it cannot push the key out of sight. */
export const AppName = ({ app }: { app: { name: string; claimed: boolean; key: string } }) => (
  <span class="app-name">
    <bdi>{app.name}</bdi> {app.claimed && <small>(its own claim)</small>} <code>{app.key}</code>
  </span>
);

/** A modal dialog, which is open for as long as it is rendered. */
export function Sheet({ title, close, children }: { title: string; close(): void; children: ComponentChildren }) {
  const dialog = useRef<HTMLDialogElement>(null);
  useLayoutEffect(() => {
    const element = dialog.current;
    element?.showModal();
    // Closing it gives the focus back to where it was.
    return () => element?.close();
  }, []);
  return (
    <dialog ref={dialog} aria-labelledby="sheet-title" onClose={close}>
      <div class="sheet-head">
        <h2 id="sheet-title">{title}</h2>
        <button type="button" class="quiet" aria-label="Close" onClick={close}>
          <Icon name="close" />
        </button>
      </div>
      <div class="stack">{children}</div>
    </dialog>
  );
}

const MESSAGE_MS = 5000;

/** Messages float over the page, so that nothing moves as they come and go. Trouble stays until it is dismissed. */
export function Toast() {
  const [said, online] = [useCell(message), useCell(reachable)];
  useEffect(() => {
    if (said?.news !== 'good' && said?.news !== 'plain') return;
    const timer = setTimeout(() => message.set(undefined), MESSAGE_MS + 30 * said.text.length);
    return () => clearTimeout(timer);
  }, [said]);
  return (
    <div class="toasts" role="status">
      {said && (
        <p class={`toast ${said.news}`}>
          <span>{said.text}</span>
          <button type="button" class="quiet" aria-label="Dismiss" onClick={() => message.set(undefined)}>
            <Icon name="close" />
          </button>
        </p>
      )}
      {!online && <p class="toast bad">bunkerd cannot be reached. This reconnects as soon as it is back.</p>}
    </div>
  );
}

interface ChoicesProps<Value> {
  legend: string;
  options: { value: Value; label: string; description?: string; disabled?: boolean }[];
  chosen: Value;
  choose(value: Value): void;
}

type OptionProps = Pick<ComponentProps<'input'>, 'name' | 'checked' | 'disabled' | 'onChange' | 'children'>;

/** A checkbox, or a radio button, in its label. */
export const Option = ({ children, radio, ...input }: OptionProps & { radio?: boolean }) => (
  <label>
    <input type={radio ? 'radio' : 'checkbox'} {...input} />
    <span>{children}</span>
  </label>
);

/** Radio buttons: a list if they have descriptions, and otherwise one row. */
export const Choices = <Value,>({ legend, options, chosen, choose }: ChoicesProps<Value>) => (
  <fieldset>
    <legend>{legend}</legend>
    <div class={options.some((it) => it.description) ? 'options' : 'segments'}>
      {options.map(({ value, label, description, disabled }) => (
        <Option
          key={label}
          radio
          name={legend}
          checked={value === chosen}
          disabled={disabled}
          onChange={() => choose(value)}
        >
          <b>{label}</b> {description && <small>{description}</small>}
        </Option>
      ))}
    </div>
  </fieldset>
);

export const Presets = ({
  presets,
  ...rest
}: { presets: { name: string; description: string }[] } & Omit<ChoicesProps<string | undefined>, 'options'>) => (
  <Choices {...rest} options={presets.map(({ name, description }) => ({ value: name, label: name, description }))} />
);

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
