import type { ComponentChildren } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import { visible } from '../../../text/visible.js';
import type { Live } from '../live.js';
import { Link } from '../route.js';
import { Icon, type IconName } from './icon.js';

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
