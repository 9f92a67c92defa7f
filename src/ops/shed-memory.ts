import type { Changes } from '../daemon/core/changes.js';

const QUIET_MS = 5000;

/** The only public way to a collection that also gives memory back. The session is in-process, and opens no port. */
async function collectGarbage(): Promise<void> {
  const { Session } = await import('node:inspector/promises');
  const session = new Session();
  session.connect();
  await session.post('HeapProfiler.collectGarbage');
  // It must not be closed from inside its own answer.
  setImmediate(() => session.disconnect());
}

/** Left alone, V8 keeps the heap of the last burst for as long as the daemon is idle. Returns what stops this. */
export function shedMemoryWhenQuiet(changes: Changes): () => void {
  // A Node.js built without the inspector simply keeps the memory.
  const timer = setTimeout(() => collectGarbage().catch(() => {}), QUIET_MS).unref();
  const unlisten = changes.listen((topic) => topic === 'log' && timer.refresh());
  return () => {
    unlisten();
    clearTimeout(timer);
  };
}
