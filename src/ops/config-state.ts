import { loadConfig, requireConfig } from '../config/config.js';
import { messageOf } from '../failure.js';

/** Of the file on disk, which the daemon reads only at a start or a reload. */
export interface ConfigState {
  /** Why the daemon would not start with it, with a line for each mistake. */
  configFault: string | null;
  /** A line for each doubtful value. */
  configWarnings: string[];
}

export function configState(path: string): ConfigState {
  try {
    requireConfig(path);
    return { configFault: null, configWarnings: loadConfig(path).warnings };
  } catch (error) {
    return { configFault: messageOf(error), configWarnings: [] };
  }
}
