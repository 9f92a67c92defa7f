import { messageOf } from '../../core/failure.js';
import { listApprovers } from '../store/approvers.js';
import type { Messenger } from './messenger.js';
import type { Scene } from './obey.js';

/**
 * The way to `messages/`, whose code is loaded, and whose relays are dialled, only while there is an approver by
 * message. Its key comes with the first unlock. Returns the function that stops it.
 */
export function serveApproversByMessage(parts: Scene['parts']): () => void {
  const { store, vault, changes, log } = parts;
  let messenger: Messenger | undefined;
  let stopped = false;
  const isWanted = () => !stopped && vault.state !== 'sealed' && listApprovers(store, 'nostr').length > 0;

  async function follow(): Promise<void> {
    if (!messenger && isWanted()) {
      const { Messenger } = await import('./messenger.js');
      if (isWanted()) messenger ??= new Messenger(parts);
    }
    if (isWanted()) return messenger?.followRoster();
    messenger?.close();
    messenger = undefined;
  }

  const refresh = () => void follow().catch((error) => log.error(`could not write to approvers: ${messageOf(error)}`));
  const unlisten = changes.listen((topic) => {
    if (topic === 'approvers' || topic === 'lock' || topic === 'config') refresh();
    if (topic === 'pending') messenger?.wake();
  });
  refresh();
  return () => {
    stopped = true;
    unlisten();
    refresh();
  };
}
