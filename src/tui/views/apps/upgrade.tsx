import { count } from '../../../core/kinds/words.js';
import { settledLines } from '../../../core/review/waiting.js';
import type { Params, Result } from '../../../daemon/acts/table.js';
import { type Line, paragraph } from '../../line.js';
import type { Link } from '../../link.js';
import { Reader } from '../../parts/dialogs.js';
import { appTitle } from '../../parts/layout.js';
import { useShell } from '../../shell.js';

type App = Result<'client.show'>;

/** Resolves to what to tell the owner. */
export async function changePolicy(link: Link, client: string, change: Params<'policy.change'>['change']) {
  const { said, settled, notes } = await link.call('policy.change', { client, change });
  return [said, ...settledLines(settled), ...notes].join(' ');
}

export function gainNotice({ preset, presetGains }: App, width: number): Line[] {
  if (presetGains.length === 0) return [];
  const text = `The ${preset} preset has gained ${count(presetGains.length, 'rule')}. Press u to review and add.`;
  return paragraph(text, width, 'strong', ['accent', '+ ']);
}

/** Asks before adding what an app's preset has gained. */
export function Upgrade({ app, close }: { app: App; close(): void }) {
  const { link, size, report } = useShell();
  const lines = [
    ...paragraph(`The ${app.preset} preset now also allows these. The app's other rules stay.`, size.width),
    [],
    ...app.presetGains.flatMap((gain) => paragraph(gain, size.width, 'plain', ['good', '+ '])),
  ];

  function upgrade(): void {
    close();
    report(changePolicy(link, app.ref, { type: 'upgrade' }));
  }

  return (
    <Reader
      modal
      title={`Upgrade ${appTitle(app)}?`}
      lines={lines}
      subject={`upgrade ${app.ref}`}
      actions={[
        { keys: ['y'], label: 'add them', decide: upgrade },
        { keys: ['escape', 'n'], label: 'cancel', run: close },
      ]}
    />
  );
}
