import * as z from 'zod';
import { notesOnGrant } from '../../core/devices/limit-notes.js';
import { PRESETS, type Preset, SUGGESTED_PRESETS } from '../../core/policy/presets.js';
import { claimantLabel, KEEPS, replacesText, validityText } from '../../core/review/choices.js';
import { field, fieldList } from '../../core/review/text.js';
import { clientLabel, visible } from '../../core/text/visible.js';
import { count } from '../../core/text/words.js';
import { inviteStanding } from '../../daemon/control/client.js';
import { view } from './view.js';

const described = (presets: readonly Preset[]) => presets.map(({ name, description }) => ({ name, description }));

export const pairingViews = {
  pairing: view(z.object({}), async (control) => ({
    keys: (await control.call('key.list', {})).map(({ name, pubkey }) => ({ name: visible(name), pubkey })),
    presets: described(PRESETS),
    invites: (await control.call('invite.list', {})).map(({ id, key, name, usesLeft, expiresAt, grants }) => ({
      id,
      title: visible(`Invite ${id}${name ? `, for ${name}` : ''}`),
      terms: visible(`${count(usesLeft, 'use')} left, ${validityText(expiresAt - Date.now())}, for the key “${key}”.`),
      grants: grants.map(visible),
    })),
  })),

  /** What an app's link asks for. `preset` and `allow` are what the owner has chosen so far. */
  preview: view(
    z.object({
      uri: z.string(),
      key: z.string().optional(),
      preset: z.string().optional(),
      allow: z.string().optional(),
    }),
    async (control, { uri, key, ...grant }) => {
      const app = await control.call('pair.preview', { uri, key });
      return {
        warnings: [...(app.replaces ? [replacesText(app.replaces)] : []), ...app.warnings].map(visible),
        parts: [
          field('App', claimantLabel(app)),
          field('Key', visible(`signs as “${app.key}”`)),
          ...fieldList('Keeps', app.otherPairings > 0 ? [KEEPS] : []),
          ...fieldList('Relays', app.relays),
          field('Its key', app.pubkey),
        ],
        site: app.claims.url ? visible(app.claims.url) : null,
        offered: app.offered.map((it) => ({ ...it, description: visible(it.description) })),
        tooFewToPost: app.tooFewToPost,
        presets: described(app.tooFewToPost ? SUGGESTED_PRESETS : PRESETS),
        notes: notesOnGrant(app.signer, grant).map(visible),
      };
    },
  ),

  invite: view(
    z.object({ id: z.int(), transport: z.string().max(64), madeAt: z.number() }),
    async (control, { id, transport, madeAt }) => {
      const { usesLeft, clients } = await inviteStanding(control, id, transport, madeAt);
      return { usesLeft, paired: clients.map((client) => clientLabel(client)) };
    },
  ),
};
