const cleanups = [];

/** Runs `cleanup` after the test file, before those that were registered earlier. */
export const onCleanup = (cleanup) => cleanups.push(cleanup);

export async function cleanUp() {
  for (const cleanup of cleanups.splice(0).reverse()) await cleanup();
}
