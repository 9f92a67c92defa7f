import * as z from 'zod';
import { pairingFacts, revokedLast, ruleTexts, silenceText, usedText } from '../../core/review/apps.js';
import { NEEDS_SAME_KEY, WALLET } from '../../core/review/choices.js';
import { fieldList } from '../../core/review/text.js';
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

const appRow = (app: ClientView) => ({
  ref: app.ref,
  app: appName(app),
  state: app.state,
  key: visible(app.key),
  used: usedText(app, Date.now()),
});

export const appViews = {
  apps: view(z.object({}), async (control) =>
    (await control.call('client.list', {})).toSorted(revokedLast).map(appRow),
  ),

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
      notes: [app.wallet && app.state !== 'revoked' && WALLET, app.presetGains.length > 0 && visible(gained)],
      rules: ruleTexts(app).map(visible),
      parts: [
        ...fieldList('Preset', app.preset ? [app.preset] : []),
        ...pairingFacts(app, now).flatMap(([label, values]) => fieldList(label, values)),
      ],
      claims: Object.entries(app.claims).map(([claim, text]) => visible(`${claim}: ${text}`)),
    };
  }),
};
