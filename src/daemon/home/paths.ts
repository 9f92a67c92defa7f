import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { isAbsolute, join, resolve } from 'node:path';

export interface Paths {
  /** The state folder. */
  home: string;
  config: string;
  database: string;
  vault: string;
  /** The file that an unattended first run keeps its random passphrase in. */
  passphrase: string;
  socket: string;
  lock: string;
  /** This is the system service's home: only its user reads the files, and its group reaches the socket. */
  system: boolean;
}

type Env = Record<string, string | undefined>;

export const SYSTEM_HOME = '/var/lib/bunkerd';
export const SYSTEM_UNIT = '/etc/systemd/system/bunkerd.service';
const SYSTEM_SOCKET = '/run/bunkerd/control.sock';

/** The files of a bunker whose state is in `home`. */
export function pathsIn(home: string, config = join(home, 'config.toml')): Paths {
  const system = home === SYSTEM_HOME;
  return {
    home,
    config,
    database: join(home, 'bunkerd.db'),
    vault: join(home, 'vault.json'),
    passphrase: join(home, 'passphrase'),
    socket: system ? SYSTEM_SOCKET : join(home, 'control.sock'),
    lock: join(home, 'daemon.lock'),
    system,
  };
}

/** An XDG base folder. The specification has a relative value ignored. */
export function xdgFolder(env: Env, variable: string, fallback: string): string {
  const value = env[variable];
  return value && isAbsolute(value) ? value : join(env.HOME || homedir(), fallback);
}

/** The user's own bunker, whether or not it exists: all in `BUNKERD_HOME`, or else in the XDG folders. */
export function ownPaths(env: Env): Paths {
  // A tilde arrives unexpanded from unit files, .env files and quoted assignments.
  if (env.BUNKERD_HOME) return pathsIn(resolve(env.BUNKERD_HOME.replace(/^~(?=\/|$)/, () => env.HOME || homedir())));
  return pathsIn(
    join(xdgFolder(env, 'XDG_DATA_HOME', '.local/share'), 'bunkerd'),
    join(xdgFolder(env, 'XDG_CONFIG_HOME', '.config'), 'bunkerd', 'config.toml'),
  );
}

/** The bunker that commands act on: the user's own, or the system service's for a user who has none. */
export function resolvePaths(env: Env): Paths {
  const own = ownPaths(env);
  return !env.BUNKERD_HOME && !existsSync(own.vault) && existsSync(SYSTEM_UNIT) ? pathsIn(SYSTEM_HOME) : own;
}
