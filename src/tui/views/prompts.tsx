import { LOCKING } from '../../core/review/choices.js';
import { Ask, Confirm } from '../parts/dialogs.js';
import { useShell } from '../shell.js';

export function Lock({ close }: { close(): void }) {
  const { link, report } = useShell();
  const lock = async () => (await link.call('lock', {})).said;
  return <Confirm title="Lock the vault?" text={LOCKING} verb="lock" confirm={() => report(lock())} close={close} />;
}

export function Unlock({ close }: { close(): void }) {
  const { link, say, report } = useShell();
  async function unlock(passphrase: string): Promise<string> {
    say('Opening the vault…', 'plain');
    await link.call('unlock', { passphrase });
    close();
    return 'Unlocked.';
  }
  const text = ["Type the vault's passphrase. If it is kept in a file, run `bunkerd unlock` instead."];
  return (
    <Ask title="Unlock" text={text} verb="unlock" secret submit={(value) => report(unlock(value))} close={close} />
  );
}

export function Quit({ close, quit }: { close(): void; quit(): void }) {
  const text = [
    'The daemon runs in this window, so it stops too, and your apps get no answer until you start it again.',
    'To keep it running, start it with `bunkerd run` or `bunkerd service install`, and attach with `bunkerd tui`.',
  ];
  return <Confirm title="Quit and stop the daemon?" text={text} verb="quit and stop" confirm={quit} close={close} />;
}
