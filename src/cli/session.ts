import { Failure } from '../core/failure.js';
import { type Control, connectToDaemon, type DaemonControl } from '../daemon/control/client.js';
import { resolvePaths } from '../daemon/home/paths.js';
import { atEnd } from './options.js';
import { passphraseSource } from './passphrase.js';

export const paths = resolvePaths(process.env);

/** Shared, so that one command never asks twice. */
export const passphrase = passphraseSource(paths);

let opened: Promise<Control> | undefined;

async function open(): Promise<Control> {
  atEnd.add(control.close);
  return (
    (await connectToDaemon(paths)) ?? (await import('../daemon/control/offline.js')).openOffline(paths, passphrase)
  );
}

/** The command's one connection, made when it is first used: to the daemon if one runs, and else to the home's files. */
export const control: Control = {
  call: (method, params) => connect().then((it) => it.call(method, params)),
  async close() {
    const last = await opened?.catch(() => undefined);
    opened = undefined;
    await last?.close();
  },
};

export const { call } = control;

/** Call it before a question that would be in vain if the bunker cannot be reached. */
export const connect = (): Promise<Control> => (opened ??= open());

export async function requireDaemon(): Promise<DaemonControl> {
  const control = await connectToDaemon(paths);
  if (control) return control;
  throw new Failure('The daemon is not running. `bunkerd` starts it and opens the TUI.', 'not-running');
}
