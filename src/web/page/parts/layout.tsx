import type { ComponentChildren } from 'preact';
import { useEffect, useLayoutEffect, useRef } from 'preact/hooks';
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

export const Rows = ({ rows }: { rows: ComponentChildren[] }) =>
  rows.length > 0 ? <ul class="rows">{rows}</ul> : null;

/** One of our sentences, whose commands stand between backticks. Never for an app's own text. */
const withCode = (text: string) =>
  text.split(/`(bunkerd [^`]*)`/).map((piece, at) => (at % 2 ? <code key={piece}>{piece}</code> : piece));

export const Words = ({ text, ...rest }: { text: string; class?: string }) => <p {...rest}>{withCode(text)}</p>;

export const Note = ({ text }: { text: string }) => (
  <p class="note mixed">
    <Icon name="info" />
    <span>{withCode(text)}</span>
  </p>
);

export const Notes = ({ texts }: { texts: (string | false)[] }) => (
  <>{texts.map((text) => text && <Note key={text} text={text} />)}</>
);

export const Warnings = ({ texts, id }: { texts: string[]; id?: string }) =>
  texts.length === 0 ? null : (
    <ul class="warnings" id={id}>
      {texts.map((text) => (
        <li key={text} class="bad">
          <Icon name="warning" />
          <span>
            <span class="spoken">Warning: </span>
            {withCode(text)}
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

export const Blank = ({ icon, title, children }: { icon: IconName; title?: string } & Children) => (
  <div class="blank">
    <span class={icon === 'check' ? 'badge good' : 'badge plain'}>
      <Icon name={icon} />
    </span>
    {title && <h2>{title}</h2>}
    {children}
  </div>
);

/** A long name is what gets cut, so it cannot push the key out of sight. */
export const AppName = ({ app }: { app: { name: string; claimed: boolean; key: string } }) => (
  <span class="app-name">
    <bdi class="cut">{app.name}</bdi> {app.claimed && <small>(its own claim)</small>} <code>{app.key}</code>
  </span>
);

/** A modal dialog, which is open for as long as it is rendered. */
export function Sheet({ title, close, children }: { title: string; close(): void } & Children) {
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
