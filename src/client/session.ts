import { Failure } from '../core/failure.js';
import type { BunkerUri } from '../core/nip46/uri.js';
import { isPublicKey } from '../core/nostr/schnorr.js';
import { Calls } from './calls.js';
import type { Settings } from './options.js';
import { isRefusal } from './refusal.js';

/** A pairing with a bunker. */
export interface Session {
  /** The identity's public key, in hex. */
  pubkey: string;
  ask(method: string, params: string[], signal?: AbortSignal): Promise<string>;
  close(): void;
}

export async function openSession(token: BunkerUri, settings: Settings): Promise<Session> {
  const calls = new Calls(token, settings);
  const connect = () => calls.ask('connect', [token.pubkey, token.secret ?? '']);
  let reconnecting: Promise<unknown> | undefined;

  async function ask(method: string, params: string[], signal?: AbortSignal): Promise<string> {
    try {
      return await calls.ask(method, params, signal);
    } catch (error) {
      if (!isRefusal(error, 'unknownKey')) throw error;
      // A token remembers only so many client keys, so a program that runs for long may have to show it again.
      reconnecting ??= connect().finally(() => {
        reconnecting = undefined;
      });
      await reconnecting;
      return calls.ask(method, params, signal);
    }
  }

  try {
    await connect();
    const pubkey = await ask('get_public_key', []);
    if (!isPublicKey(pubkey)) throw new Failure('The bunker gave no valid public key.');
    return { pubkey, ask, close: () => calls.close() };
  } catch (error) {
    calls.close();
    throw error;
  }
}
