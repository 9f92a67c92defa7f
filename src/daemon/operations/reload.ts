import { existsSync } from 'node:fs';
import { isDeepStrictEqual } from 'node:util';
import { Failure, messageOf } from '../../failure.js';
import { type Config, loadConfig } from '../../store/config.js';
import type { Running } from '../bunker.js';

export interface ReloadReport {
  /** The sections and top-level keys whose new values are in force. */
  changed: string[];
  /** Changed keys that only a restart applies. */
  needsRestart: string[];
}

/** Applies the config file whole, or throws and leaves the old settings in force. */
export function reloadConfig(bunker: Running): ReloadReport {
  const { paths, config: before, log, changes } = bunker;
  let config: Config;
  try {
    // A missing file would read as the defaults, which have no proxy.
    if (!existsSync(paths.config)) throw new Failure(`${paths.config} is missing.`);
    config = loadConfig(paths.config);
  } catch (error) {
    const message = `${messageOf(error)}\nThe old settings stay in force.`;
    for (const line of message.split('\n')) log.error(line);
    throw new Failure(message);
  }
  const { enabled, listen } = before.builtinRelay;
  const needsRestart = (['enabled', 'listen'] as const)
    .filter((key) => !isDeepStrictEqual(config.builtinRelay[key], before.builtinRelay[key]))
    .map((key) => `builtin_relay.${key}`);
  config.builtinRelay = { ...config.builtinRelay, enabled, listen };
  const changed = (Object.keys(config) as (keyof Config)[])
    .filter((key) => !isDeepStrictEqual(config[key], before[key]))
    .map((key) => (key === 'builtinRelay' ? 'builtin_relay' : key));
  bunker.config = config;
  changes.emit('config');
  log.info({ changed }, 'reloaded the config');
  if (needsRestart.length > 0) log.warn(`restart bunkerd to apply ${needsRestart.join(' and ')}`);
  return { changed, needsRestart };
}
