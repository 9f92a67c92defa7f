import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';
import { BaseSequencer } from 'vitest/node';

/** These spend long on the built program's own timeouts. They start first, so that others work while they wait. */
const WAITING = /\/(silence\.long|proof\.long|keys\/devices\.long|patience\.long|tricks)\.test\.js$/;

class WaitingFirst extends BaseSequencer {
  async sort(files) {
    const waits = (file) => Number(WAITING.test(file.moduleId));
    return (await super.sort(files)).sort((a, b) => waits(b) - waits(a));
  }
}

export default defineConfig({
  resolve: {
    // @welshman is written for @noble/curves 1, whose imports have no extension. Ours, of version 2, always have one.
    alias: [{ find: /^@noble\/curves\/([\w/]+)$/, replacement: 'noble-curves-1/$1' }],
  },
  test: {
    server: {
      deps: {
        inline: [/@welshman\//, /nostr-signer-capacitor-plugin/],
        // The built program needs no transforming.
        external: [/\/dist\//],
      },
    },
    globalSetup: 'test/support/global-setup.js',
    setupFiles: 'test/support/each-file.js',
    include: ['test/**/*.test.js'],
    // Tests wait for events, so these only bound a hang.
    testTimeout: 120_000,
    hookTimeout: 120_000,
    expect: { poll: { timeout: 30_000 } },
    // More than two cores can run, since tests also wait. `freePort` has ranges for eight.
    maxWorkers: Math.min(8, Math.max(5, availableParallelism())),
    sequence: { sequencer: WaitingFirst },
  },
});
