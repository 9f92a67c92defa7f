import { Failure } from '../core/failure.js';
import type { MethodName, Params, Result } from '../daemon/acts/table.js';
import { type Control, connectToDaemon, type DaemonControl } from '../daemon/control/client.js';
import { resolvePaths } from '../daemon/home/paths.js';
import { passphraseSource } from './passphrase.js';

export const paths = resolvePaths(process.env);

/** Shared, so that one command never asks twice. */
export const passphrase = passphraseSource(paths);

/** Runs `use` through the daemon if one is running, and on the home's files if not. */
export async function withControl<T>(use: (control: Control) => Promise<T>): Promise<T> {
  const control =
    (await connectToDaemon(paths)) ?? (await import('../daemon/control/offline.js')).openOffline(paths, passphrase);
  try {
    return await use(control);
  } finally {
    await control.close();
  }
}

export async function requireDaemon(): Promise<DaemonControl> {
  const control = await connectToDaemon(paths);
  if (control) return control;
  throw new Failure('The daemon is not running. `bunkerd` starts it and opens the TUI.', 'not-running');
}

/** For a command that is one call. */
export function call<Name extends MethodName>(method: Name, params: Params<Name>): Promise<Result<Name>> {
  return withControl((control) => control.call(method, params));
}
