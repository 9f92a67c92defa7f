import type { ComponentProps } from 'preact';
import { Cell } from './state.js';

export interface Place {
  path: string;
  fragment: string;
  /** An enrolment link's secret. */
  token?: string;
}

/** A link's secret is taken out of the address bar and the history as soon as it is read. */
function here(): Place {
  const [path, fragment] = [location.pathname, location.hash.slice(1)];
  if (path !== '/enrol') return { path, fragment };
  history.replaceState(null, '', path);
  return { path, fragment: '', token: fragment };
}

export const place = new Cell(here());

// A change of the fragment alone fires this too.
addEventListener('popstate', () => place.set(here()));

export function go(to: string, how: 'pushState' | 'replaceState' = 'pushState'): void {
  history[location.pathname + location.hash === to ? 'replaceState' : how](null, '', to);
  place.set(here());
}

/** The only sort of link on the page: to another of its own screens. */
export function Link({
  to,
  ...rest
}: { to: `/${string}` } & Pick<ComponentProps<'a'>, 'class' | 'children' | 'aria-current'>) {
  function follow(event: MouseEvent): void {
    if (event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    go(to);
  }
  return <a href={to} onClick={follow} {...rest} />;
}
