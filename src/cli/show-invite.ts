import { messageOf } from '../core/failure.js';
import { formatLifetime } from '../core/text/duration.js';
import { QR_CAPACITY, qrLines, qrSize } from '../core/text/qr.js';
import type { IssuedInvite } from '../daemon/apps/invites.js';
import type { JsonOption } from './options.js';
import { requireDaemon } from './session.js';
import { note, report } from './terminal.js';

export function showQrCode(uri: string): void {
  if (uri.length > QR_CAPACITY) return;
  const { isTTY, columns } = process.stderr;
  const needed = qrSize(uri).columns;
  if (isTTY && columns > 0 && columns < needed) note(`The QR code needs a terminal ${needed} columns wide.`);
  else process.stderr.write(`${qrLines(uri, { color: isTTY === true && !process.env.NO_COLOR }).join('\n')}\n`);
}

/** An invite for a bunker that has never had a client. A bunker that cannot make one is still worth running. */
export async function firstInvite() {
  const control = await requireDaemon();
  try {
    const [[key], clients] = await Promise.all([control.call('key.list', {}), control.call('client.list', {})]);
    return key && clients.length === 0 ? await control.call('invite', { key: key.name }) : undefined;
  } catch (error) {
    note(`No invite was made: ${messageOf(error)}`);
    return undefined;
  } finally {
    await control.close();
  }
}

/** Only the URI goes to stdout, so that `$(bunkerd invite)` is the URI. */
export function showInvite(invite: IssuedInvite, options: JsonOption): void {
  const { key, uses, expiresAt, grants, notes, uri, warnings } = invite;
  if (!options.json) {
    showQrCode(uri);
    const lifetime = formatLifetime(Math.ceil((expiresAt - Date.now()) / 1000) * 1000);
    note(
      `Scan or paste this invite into your app. Key ${key}, ${uses === 1 ? 'single use' : `${uses} uses`}, valid ${lifetime}.`,
    );
    note(...grants.map((grant) => `  ${grant}`), ...notes);
  }
  report(options, invite, uri);
  note(...warnings);
}
