import { setFlagsFromString } from 'node:v8';

/**
 * Left alone, V8 lets a burst of requests double the daemon's memory. These keep its space for new objects at the
 * first size, and have it collect old ones after 30% of growth. They are set here so that they hold however the daemon
 * is started. That is safe for these two, which V8 reads anew at each collection, and is not for its flags in general.
 */
export function keepHeapSmall(): void {
  setFlagsFromString('--semi-space-growth-factor=1');
  setFlagsFromString('--heap-growing-percent=30');
}
