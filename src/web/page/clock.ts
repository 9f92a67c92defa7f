import { useEffect, useState } from 'preact/hooks';

let skew = 0;

/** Requests expire by the daemon's clock, and the phone's may differ. */
export function setClock(daemonNow: number): void {
  skew = daemonNow - Date.now();
}

export const now = (): number => Date.now() + skew;

/** The daemon's time, with a render every `ms`. */
export function useClock(ms: number): number {
  const [, redraw] = useState({});
  useEffect(() => {
    const timer = setInterval(() => redraw({}), ms);
    return () => clearInterval(timer);
  }, [ms]);
  return now();
}
