// All that anyone can ask of the daemon, and the one way in. The commands, the TUI, the page and messages all use it.
import * as z from 'zod';
import { Failure, parseParams } from '../../core/failure.js';
import { type Caller, callerAt, type Door, notSignedIn, recorderFor, requireLogin } from '../authority/caller.js';
import type { Bunker } from '../bunker.js';
import { clientActs } from './clients.js';
import { accountActs, deviceActs, keyActs } from './keys.js';
import { logActs } from './log.js';
import { operationActs } from './operations.js';
import { pairingActs } from './pairing.js';
import { pendingActs } from './pending.js';
import { policyActs } from './policy.js';
import { type Act, type Acting, query, WHO } from './row.js';

type Table = Record<string, Act>;

const consentOf = async (bunker: Bunker) => (await import('../authority/consent.js')).consentOf(bunker);

/** How a login does what may widen access. */
const passkeyActs = {
  /** Does at once what only narrows access. For anything else it gives the options for the passkey's prompt. */
  'page.act': query(
    'login',
    z.object({ method: z.string(), params: z.unknown().default({}) }),
    async (parts, { method, params }): Promise<{ result: unknown } | { passkey: object }> => {
      const { bunker, signal } = parts;
      const [act, consent] = [method.startsWith('page.') ? undefined : await findAct(method), await consentOf(bunker)];
      const caller = requireLogin(callerAt(bunker, { via: 'page', login: requireLogin(parts.caller).login }));
      const { widening, run } = plan(acting(bunker, caller, signal), act, params, method);
      return widening ? { passkey: consent.ask(caller, widening, run) } : { result: await run(caller) };
    },
  ),

  'page.confirm': query('login', z.object({ response: z.unknown() }), async ({ bunker, caller }, { response }) => ({
    result: await (await consentOf(bunker)).confirm(requireLogin(caller), response),
  })),
};

const loaded = {
  ...keyActs,
  ...accountActs,
  ...deviceActs,
  ...pairingActs,
  ...clientActs,
  ...pendingActs,
  ...policyActs,
  ...logActs,
  ...operationActs,
  ...passkeyActs,
} satisfies Table;

/** By the first word of their names. A bunker that never uses one of these does not keep its code in memory. */
const onDemand = {
  agentKey: async () => (await import('./agent-keys.js')).agentKeyActs,
  approver: async () => (await import('./approvers.js')).approverActs,
  page: async () => (await import('./logins.js')).loginActs,
  receipt: async () => (await import('./receipts.js')).receiptActs,
  token: async () => (await import('./tokens.js')).tokenActs,
} satisfies Record<string, () => Promise<Table>>;

type Later<Group extends keyof typeof onDemand> = Awaited<ReturnType<(typeof onDemand)[Group]>>;
type Acts = typeof loaded & Later<'agentKey'> & Later<'approver'> & Later<'page'> & Later<'receipt'> & Later<'token'>;

export type MethodName = keyof Acts;
export type Params<Name extends MethodName> = z.input<Acts[Name]['params']>;
export type Result<Name extends MethodName> = Awaited<ReturnType<Acts[Name]['run']>>;

/** The whole table, for the test that walks it. */
export const allActs = async (): Promise<Table> =>
  Object.assign({}, loaded, ...(await Promise.all(Object.values(onDemand).map((load) => load()))));

const rowIn = <Row>(table: Record<string, Row>, name: string) => (Object.hasOwn(table, name) ? table[name] : undefined);

export async function findAct(name: string): Promise<Act | undefined> {
  const load = rowIn<() => Promise<Table>>(onDemand, name.split('.')[0] ?? '');
  return rowIn<Act>(loaded, name) ?? (load && rowIn(await load(), name));
}

const acting = (bunker: Bunker, caller: Caller, signal: AbortSignal): Acting => ({
  ...bunker,
  // An act may replace the config, or outlast a reload.
  get config() {
    return bunker.config;
  },
  set config(config) {
    bunker.config = config;
  },
  bunker,
  caller,
  signal,
  record: recorderFor(bunker, caller),
});

function refusal({ type }: Caller): Failure {
  if (type === 'stranger') return notSignedIn();
  if (type === 'terminal') {
    return new Failure('The daemon does not know that command. If bunkerd was upgraded, restart the daemon.');
  }
  return new Failure(
    `That cannot be done ${type === 'message' ? 'by message' : 'from the page'}. Use the terminal.`,
    'usage',
  );
}

/** Checks the caller and the params, and says what the call would widen. `run` does it, in the name that it is given. */
function plan(parts: Acting, act: Act | undefined, given: unknown, name: string) {
  const { bunker, caller, signal } = parts;
  if (!act || !WHO[act.who].some((type) => type === caller.type)) throw refusal(caller);
  const params = parseParams(act.params, given, name);
  const widening = caller.type === 'terminal' ? undefined : act.widens?.(parts, params);
  async function run(by: Caller): Promise<unknown> {
    const result = await act?.run(by === caller ? parts : acting(bunker, by, signal), widening?.pinned ?? params);
    return act?.words ? { ...Object(result), said: act.words(result) } : result;
  }
  return { widening, run };
}

export async function invoke<Name extends MethodName>(
  bunker: Bunker,
  door: Door,
  name: Name | (string & {}),
  params: unknown,
  signal: AbortSignal,
): Promise<Result<Name>> {
  const act = await findAct(name);
  const caller = callerAt(bunker, door);
  const { widening, run } = plan(acting(bunker, caller, signal), act, params, name);
  // A message is signed by its approver, which will do for requests. What lasts takes a passkey.
  if (widening && (caller.type !== 'message' || widening.changes.length > 0)) {
    throw new Failure('That takes a passkey, so nothing was done.', 'usage');
  }
  return (await run(caller)) as Result<Name>;
}
