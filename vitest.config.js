import { defineConfig } from 'vitest/config';

export default defineConfig({
  resolve: {
    // @welshman is written for @noble/curves 1, whose imports have no extension. Ours, of version 2, always have one.
    alias: [{ find: /^@noble\/curves\/([\w/]+)$/, replacement: 'noble-curves-1/$1' }],
  },
  test: {
    server: { deps: { inline: [/@welshman\//, /nostr-signer-capacitor-plugin/] } },
    globalSetup: 'test/support/global-setup.js',
    include: ['test/**/*.test.js'],
    // Tests wait for events, so these only bound a hang.
    testTimeout: 120_000,
    hookTimeout: 120_000,
    expect: { poll: { timeout: 30_000 } },
    maxWorkers: 3,
  },
});
