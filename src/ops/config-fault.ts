import { loadConfig, requireConfig } from '../config/config.js';
import { messageOf } from '../failure.js';

/** Why the daemon would not start with the config file as it is now, with a line for each mistake. */
export function configFault(path: string): string | null {
  try {
    requireConfig(path);
    loadConfig(path);
    return null;
  } catch (error) {
    return messageOf(error);
  }
}
