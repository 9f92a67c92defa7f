import * as z from 'zod';
import { expiryText, silenceText } from '../../core/review/apps.js';
import { NEEDS_SAME_KEY, WALLET } from '../../core/review/choices.js';
import { field, fieldList } from '../../core/review/text.js';
import { lastTime } from '../../core/review/waiting.js';
import { clientName, type Named, shortKey, visible } from '../../core/text/visible.js';
import { count } from '../../core/text/words.js';
import type { ClientView } from '../../daemon/acts/clients.js';
import { view } from './view.js';

/** A label in pieces, so that the page can cut a long name short and keep the rest in sight. */
export const appName = (app: Named) => ({
  name: clientName(app),
  claimed: app.namedBy === 'app',
  key: shortKey(app.pubkey),
});

function appRow(app: ClientView) {
  const used = app.usedAt === null ? 'never used' : `used ${lastTime(app.usedAt, Date.now())}`;
  return {
    ref: app.ref,
    app: appName(app),
    state: app.state,
    key: visible(app.key),
    used: app.greetedUntil === null ? used : 'no answer yet',
  };
}

export const appViews = {
  apps: view(z.object({}), async (control) => {
    const apps = await control.call('client.list', {});
    return apps.toSorted((a, b) => Number(a.state === 'revoked') - Number(b.state === 'revoked')).map(appRow);
  }),

  app: view(z.object({ client: z.string().max(300) }), async (control, params) => {
    const app = await control.call('client.show', params);
    const now = Date.now();
    const gained = `The ${app.preset} preset has gained ${count(app.presetGains.length, 'rule')}. \`bunkerd policy upgrade ${app.shortRef}\` adds them.`;
    return {
      ...appRow(app),
      authUrl: app.authUrl,
      warnings: [
        app.needsSameKey && NEEDS_SAME_KEY,
        app.greetedUntil !== null && silenceText(app.greetedUntil, now),
      ].flatMap((it) => it || []),
      notes: [app.wallet && app.state !== 'revoked' && WALLET, app.presetGains.length > 0 && visible(gained)].flatMap(
        (it) => it || [],
      ),
      rules: app.rules.map(({ description }) => visible(description)),
      parts: [
        ...fieldList('Preset', app.preset ? [app.preset] : []),
        field(app.token ? 'Made' : 'Paired', visible(`${lastTime(app.pairedAt, now)}, with your key “${app.key}”`)),
        ...(app.token
          ? [
              field('Token', `${count(app.token.keys, 'client key')} connected with its URI`),
              field('Expires', expiryText(app, now)),
            ]
          : [field('Its key', app.pubkey)]),
        field('Address', app.transport),
        ...fieldList('Relays', app.relays),
      ],
      claims: Object.entries(app.claims).map(([claim, text]) => visible(`${claim}: ${text}`)),
    };
  }),
};
