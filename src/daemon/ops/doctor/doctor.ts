import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { pino } from 'pino';
import { isLoopbackUrl } from '../../../net/url.js';
import { closeBunker, openBunker, type RunningParts } from '../../bunker.js';
import type { Paths } from '../../home/paths.js';
import type { UnlockFault } from '../../keys/locking.js';
import type { KeyHealth } from '../../keys/signers.js';
import { listCutOff } from '../../relays/list.js';
import { BUILTIN } from '../../relays/network.js';
import { hasHome, requireHome } from '../../setup.js';
import { countPending } from '../../store/requests.js';
import { Store } from '../../store/store.js';
import { NOTIFIERS, type Sender, send } from '../notices/senders.js';
import { CREDENTIAL_DROP_IN, credentialLoading } from '../systemd/unit.js';
import { checkCurve } from './curve.js';
import { checkConfig, checkFiles } from './files.js';
import { about, type Finding } from './finding.js';
import { checkPage } from './page.js';
import { checkAccounts, checkApp, checkClock, checkMessages, checkRoundTrip, type RelayTarget } from './relay.js';

type DoctorParts = RunningParts<
  'paths' | 'config' | 'store' | 'vault' | 'signers' | 'accounts' | 'network' | 'now' | 'unlockFault' | 'page'
>;

interface DoctorOptions {
  /** Also send a test notification. */
  notify: boolean;
}

async function checkStorage(paths: Paths): Promise<Finding[]> {
  const worker = new Worker(new URL('./storage.js', import.meta.url), { workerData: paths, execArgv: [] });
  return (await once(worker, 'message'))[0];
}

function deviceFix({ route, code }: KeyHealth): string {
  if (code === 'other-key') return 'Switch the device back to the key that was attached, or connect the right one.';
  if (code === 'signing-disabled') return 'Install firmware that has signing turned on.';
  if (route === 'bunker')
    return 'Start the upstream signer, and check that it reaches its relays and still trusts bunkerd.';
  return 'Connect it and see `bunkerd device list`. The system service needs `service install --devices`.';
}

function checkDevice(health: KeyHealth): Finding {
  const { key, route, state, detail, lastError, code } = health;
  const { ok, skip, fail } = about('device', `${key} (${route})`);
  if (state !== 'offline') return ok(detail ?? state);
  if (code === 'locked') return skip('needs the daemon running and unlocked');
  return fail(detail ?? lastError ?? state, deviceFix(health));
}

async function checkDevices({ signers }: RunningParts<'signers'>): Promise<Finding[]> {
  const all = await signers.probe();
  const fix = 'Make one with `bunkerd key new NAME`, or import one.';
  if (all.length === 0) return [about('vault', 'keys').warn('there is no key', fix)];
  return all.filter(({ route }) => route !== 'local').map(checkDevice);
}

function outsideRelay(url: string, proxy: string | undefined): RelayTarget {
  const way = proxy === undefined ? 'the network' : 'the proxy';
  return { url, proxy, fix: `Check the URL and ${way}. If the relay is at fault: \`bunkerd relay remove ${url}\`.` };
}

/** The relays in use: the owner's, those of paired apps, and the built-in one by each of its addresses. */
function relaysOf({ config, network }: RunningParts<'config' | 'network'>) {
  const { builtin } = network;
  const { proxy, builtinRelay } = config;
  const urls = network.pool.status().map(({ url }) => url);
  const outside = urls
    .filter((url) => network.nameOf(url) !== BUILTIN && network.isNeeded(url))
    .map((url) => outsideRelay(url, proxy));
  if (!builtin) return { own: [], outside };
  const own = [{ url: builtin.url, proxy: undefined, fix: 'Check the firewall, and restart bunkerd.' } as RelayTarget];
  const { publicUrl: url } = builtinRelay;
  if (url && url !== builtin.url) {
    const fix = `Make the reverse proxy or onion service pass WebSockets to ${builtin.url}, or correct public_url.`;
    own.push({ url, proxy: isLoopbackUrl(url) ? undefined : proxy, fix });
  }
  return { own, outside };
}

async function checkRelays(own: RelayTarget[], outside: RelayTarget[], now: () => number): Promise<Finding[]> {
  return Promise.all([...[...own, ...outside].map((relay) => checkRoundTrip(relay, now)), checkClock(outside, now)]);
}

const NO_RELAY = about('relay', 'none').fail(
  'no app can reach this bunker',
  'Add one with `bunkerd relay add URL`, or enable the built-in relay.',
);

async function checkNotifiers(sender: Sender, at: number): Promise<Finding[]> {
  const notifiers = NOTIFIERS.filter((notifier) => sender.config.notify[notifier]);
  if (notifiers.length === 0) {
    const fix = 'Set command or webhook under [notify] in the config, then run `bunkerd reload`.';
    return [about('notify', 'none').fail('no notifier is configured', fix)];
  }
  const notice = { event: 'test', title: 'bunkerd test', message: 'Notifications work.', pending: 0, at } as const;
  return Promise.all(
    notifiers.map(async (subject): Promise<Finding> => {
      const error = await send(subject, sender, notice, new AbortController().signal);
      const unsigned = subject === 'webhook' && !sender.store ? ', unsigned, as its key is in the database' : '';
      if (!error) return about('notify', subject).ok(`sent a test${unsigned}`);
      const fix = `Correct ${subject} under [notify] in the config, then run \`bunkerd reload\`.`;
      return about('notify', subject).fail(error, fix);
    }),
  );
}

function checkDaemon({ vault, store }: RunningParts<'vault' | 'store'>): Finding {
  const { ok, warn, fail } = about('daemon', `process ${process.pid}`);
  if (store.fault) return fail(store.fault, 'Free some space, or end the other program.');
  return vault.state === 'open' ? ok('running, unlocked') : warn('running, locked', 'Run `bunkerd unlock`.');
}

function checkAutoUnlock(paths: Paths, fault: UnlockFault | null): Finding[] {
  const { warn, fail } = about('daemon', 'auto-unlock');
  if (fault) return [fail(fault.cause, fault.fix)];
  if (!paths.system || credentialLoading() !== 'direct') return [];
  const detail = `with ${CREDENTIAL_DROP_IN} as it is, a credential that cannot be decrypted stops the service`;
  return [warn(detail, 'Run `sudo bunkerd service install`.')];
}

/** Runs inside the daemon, so that it sees the files, devices and network that the daemon's sandbox allows. */
export async function examineRunning(parts: DoctorParts, options: DoctorOptions): Promise<Finding[]> {
  const { paths, now } = parts;
  const { own, outside } = relaysOf(parts);
  const slow = await Promise.all([
    checkStorage(paths),
    checkDevices(parts),
    own.length + outside.length === 0 ? [NO_RELAY] : checkRelays(own, outside, now),
    listCutOff(parts).map(checkApp),
    checkAccounts(parts),
    checkMessages(parts),
    checkPage(parts),
    options.notify ? checkNotifiers(parts, now()) : [],
  ]);
  return [
    checkDaemon(parts),
    ...checkAutoUnlock(paths, parts.unlockFault),
    checkCurve(),
    ...checkFiles(paths),
    checkConfig(paths.config).finding,
    ...slow.flat(),
  ];
}

/** With no daemon. One broken part does not keep the others from being checked. */
export async function examineStopped(paths: Paths, options: DoctorOptions): Promise<Finding[]> {
  if (!hasHome(paths)) requireHome(paths);
  const fix = paths.system ? 'Run `sudo systemctl start bunkerd`.' : 'Run `bunkerd`, or start its service.';
  const { config, finding } = checkConfig(paths.config);
  const findings = [
    about('daemon', 'bunkerd').warn('not running', fix),
    ...checkAutoUnlock(paths, null),
    checkCurve(),
    ...checkFiles(paths),
    finding,
  ];
  const storage = await checkStorage(paths);
  findings.push(...storage);
  if (config && storage.some(({ check }) => check === 'transcript')) {
    const bunker = openBunker(paths, pino({ enabled: false }));
    if (countPending(bunker.store) > 0)
      findings.push(about('requests', 'waiting').skip('needs the passphrase: `bunkerd pending` checks them'));
    const checks = Promise.all([checkDevices(bunker), checkAccounts(bunker), checkMessages(bunker)]);
    findings.push(...(await checks.finally(() => closeBunker(bunker))).flat());
  } else {
    findings.push(about('device', 'all').skip('needs the failures above fixed'));
  }
  if (!config) return [...findings, about('relay', 'all').skip('needs the config')];

  const outside = config.relays.map((url) => outsideRelay(url, config.proxy));
  if (config.builtinRelay.enabled) findings.push(about('relay', 'built in').skip('needs the daemon running'));
  else if (outside.length === 0) findings.push(NO_RELAY);
  if (config.web.listen) findings.push(about('page', 'address').skip('needs the daemon running'));
  findings.push(...(await checkRelays([], outside, Date.now)));
  if (!options.notify) return findings;
  const opens = storage.some(({ check, state }) => check === 'database' && state === 'ok');
  const store = opens ? new Store(paths.database) : undefined;
  return [...findings, ...(await checkNotifiers({ config, store }, Date.now()).finally(() => store?.close()))];
}
