import { isDeepStrictEqual } from 'node:util';
import { Failure, messageOf } from '../../core/failure.js';
import type { Running } from '../bunker.js';
import { lockWhenIdle } from './auto-lock.js';
import { serveMetrics } from './metrics.js';
import { Notifications } from './notices/notifications.js';
import { type ReloadParts, reloadConfig } from './reload.js';
import { SystemdReporter } from './systemd/reporter.js';

/** Something that runs while it has a setting, and starts again when that changes. */
class Switch<Setting> {
  #setting: Setting | undefined;
  #stop: (() => void) | undefined;
  #queue = Promise.resolve();

  constructor(
    private readonly start: (setting: Setting) => (() => void) | Promise<() => void>,
    private readonly onError: (error: unknown) => void,
  ) {}

  /** Never rejects. What failed to start is tried again at the next call. */
  set(setting: Setting | undefined): Promise<void> {
    const apply = async () => {
      if (this.#stop && isDeepStrictEqual(setting, this.#setting)) return;
      this.#stop?.();
      this.#stop = undefined;
      this.#setting = setting;
      if (setting !== undefined) this.#stop = await this.start(setting);
    };
    this.#queue = this.#queue.then(apply).catch(this.onError);
    return this.#queue;
  }
}

function handleSignals(parts: ReloadParts): () => void {
  // Without a listener, SIGUSR1 opens Node's debugger on a port that every local user can reach.
  const ignore = () => {};
  const reload = () =>
    reloadConfig(parts).catch((error) => {
      if (!(error instanceof Failure)) parts.log.error(`could not reload: ${messageOf(error)}`);
    });
  process.on('SIGUSR1', ignore);
  // On a terminal, SIGHUP means that the terminal has gone.
  if (!process.stderr.isTTY) process.on('SIGHUP', reload);
  return () => process.off('SIGUSR1', ignore).off('SIGHUP', reload);
}

/** Starts what keeps a daemon running unattended. None of it can keep a request from being served. */
export async function startOperations(bunker: Running): Promise<{ stop(): Promise<void> }> {
  const { changes, vault, log } = bunker;
  const logError = (error: unknown) => log.error(messageOf(error));
  const systemd = SystemdReporter.isExpected() ? new SystemdReporter(bunker) : undefined;
  const notifications = new Notifications(bunker);
  const metrics = new Switch(serveMetrics.bind(null, bunker), logError);
  const autoLock = new Switch(lockWhenIdle.bind(null, bunker), logError);
  const follow = () =>
    Promise.all([
      metrics.set(bunker.config.metrics.enabled ? bunker.config.metrics.listen : undefined),
      autoLock.set(vault.state === 'open' ? bunker.config.lock.afterIdleMs : undefined),
    ]);

  const unlisten = changes.listen((topic) => {
    if (topic === 'config') log.level = bunker.config.log.level;
    if (topic === 'config' || topic === 'lock') void follow();
    notifications.react(topic);
    systemd?.changed();
  });
  const releaseSignals = handleSignals(bunker);
  notifications.react('config');
  await follow();
  await systemd?.ready();

  return {
    async stop() {
      unlisten();
      notifications.stop();
      await Promise.all([systemd?.stop(), metrics.set(undefined), autoLock.set(undefined)]);
      releaseSignals();
    },
  };
}
