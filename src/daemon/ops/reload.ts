import { isDeepStrictEqual } from 'node:util';
import { Failure, messageOf } from '../../core/failure.js';
import type { RunningParts } from '../bunker.js';
import { type Config, loadConfig, requireConfig } from '../config/config.js';
import { checkPort } from './metrics.js';

export type ReloadParts = RunningParts<'paths' | 'config' | 'changes' | 'log'>;

export interface ReloadReport {
  /** The sections and top-level keys whose new values are in force. */
  changed: string[];
  /** Changed keys that only a restart applies. */
  needsRestart: string[];
  /** A line for each doubtful value. */
  warnings: string[];
}

/** Applies the config file whole, or throws and leaves the old settings in force. */
export async function reloadConfig(parts: ReloadParts): Promise<ReloadReport> {
  const { paths, log, changes } = parts;
  let config: Config;
  try {
    requireConfig(paths.config);
    config = loadConfig(paths.config);
    const [{ metrics }, served] = [config, parts.config.metrics];
    if (metrics.enabled && !(served.enabled && served.listen.port === metrics.listen.port))
      await checkPort(metrics.listen);
  } catch (error) {
    const message = `${messageOf(error)}\nThe old settings stay in force.`;
    for (const line of message.split('\n')) log.error(line);
    throw new Failure(message);
  }
  const before = parts.config;
  const { enabled, listen } = before.builtinRelay;
  const needsRestart = (['enabled', 'listen'] as const)
    .filter((key) => !isDeepStrictEqual(config.builtinRelay[key], before.builtinRelay[key]))
    .map((key) => `builtin_relay.${key}`);
  if (!isDeepStrictEqual(config.web, before.web)) needsRestart.push('web');
  config.web = before.web;
  config.builtinRelay = { ...config.builtinRelay, enabled, listen };
  const { warnings, ...settings } = config;
  const changed = (Object.keys(settings) as (keyof Config)[])
    .filter((key) => !isDeepStrictEqual(config[key], before[key]))
    .map((key) => (key === 'builtinRelay' ? 'builtin_relay' : key));
  parts.config = config;
  changes.emit('config');
  log.info({ changed }, 'reloaded the config');
  if (needsRestart.length > 0) log.warn(`restart bunkerd to apply ${needsRestart.join(' and ')}`);
  for (const warning of warnings) log.warn(warning);
  return { changed, needsRestart, warnings };
}
