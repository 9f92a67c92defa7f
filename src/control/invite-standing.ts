import type { Control } from './client.js';

/** The uses that an invite has left, and the apps that have paired by it. `transport` is the key in its URI. */
export async function inviteStanding(control: Control, id: number, transport: string, madeAt: number) {
  const open = (await control.call('invite.list', {})).find((it) => it.id === id);
  // With the same key, earlier pairings have this address too.
  const clients = (await control.call('client.list', {})).filter(
    (it) => it.transport === transport && it.pairedAt >= madeAt,
  );
  return { usesLeft: open?.usesLeft ?? 0, clients };
}
