// `bunkerd/client`: what a bot imports. It loads no SQLite, vault or terminal code.

import { fetchOf, type SignedFetch, type SignOptions } from './http.js';
import { readToken, type Settings, type TokenSource, withDefaults } from './options.js';
import { openSession } from './session.js';
import { type NdkSigner, type NostrSigner, type PlainUser, plainUser, signerOf } from './signer.js';

export { Failure, type FailureCode } from '../core/failure.js';
export type { SignedFetch, SignedRequestInit } from './http.js';
export type { Wait } from './options.js';
export type { Template } from './signer.js';

export interface ConnectOptions extends TokenSource, SignOptions, Partial<Settings> {
  /** Hears why a server's `Accept-Signature` could not be met. `fetch` then resolves to the response that carried it. */
  onUnmetChallenge?(why: string): void;
}

/** A signer for nostr-tools and for NDK. It holds no socket while nothing is asked, so it need not be closed. */
export interface BunkerClient<User = PlainUser> extends NostrSigner, NdkSigner<User> {
  fetch: SignedFetch;
  /** Fails the requests that still wait, and any later ones. */
  close(): void;
}

interface Ndk<User> {
  getUser(params: { pubkey: string }): User;
}

/**
 * Pairs with the bunker under a new client key. It and every method reject with a `Failure`, whose `code` is
 * `denied`, `timed-out`, `unreachable`, `usage` or `failed`. With `ndk`, the signer's user is one of that NDK's.
 */
export function connect<User>(options: ConnectOptions & { ndk: Ndk<User> }): Promise<BunkerClient<User>>;
export function connect(options?: ConnectOptions | string): Promise<BunkerClient>;
export async function connect(
  given: (ConnectOptions & { ndk?: Ndk<unknown> }) | string = {},
): Promise<BunkerClient<unknown>> {
  const options = typeof given === 'string' ? { uri: given } : given;
  const session = await openSession(await readToken(options), withDefaults(options));
  const { pubkey, close } = session;
  const user = options.ndk?.getUser({ pubkey }) ?? plainUser(pubkey);
  return { ...signerOf(session, user), fetch: fetchOf(session, options, options.onUnmetChallenge), close };
}
