import type { z } from 'zod';
import { Failure } from '../../core/failure.js';
import type { Bunker } from '../bunker.js';
import { accountMethods } from './account.js';
import { clientMethods } from './clients.js';
import { deviceMethods } from './devices.js';
import { keyMethods } from './keys.js';
import { logMethods } from './log.js';
import { operationMethods, relayMethods, statusMethods } from './operations.js';
import { pairingMethods } from './pairing.js';
import { pendingMethods } from './pending.js';
import { policyMethods } from './policy.js';
import { type Method, parseParams } from './row.js';

type Table = Record<string, { run: (bunker: Bunker, params: never, signal: AbortSignal) => unknown }>;

const methods = {
  ...statusMethods,
  ...keyMethods,
  ...accountMethods,
  ...deviceMethods,
  ...pairingMethods,
  ...clientMethods,
  ...pendingMethods,
  ...policyMethods,
  ...logMethods,
  ...relayMethods,
  ...operationMethods,
} satisfies Table;

/** By the first word of their names. A bunker that never uses one of these does not keep its code in memory. */
const onDemand = {
  agentKey: async () => (await import('./agent-keys.js')).agentKeyMethods,
  approver: async () => (await import('./approvers.js')).approverMethods,
  page: async () => (await import('./page.js')).pageMethods,
  receipt: async () => (await import('./receipts.js')).receiptMethods,
  token: async () => (await import('./tokens.js')).tokenMethods,
} satisfies Record<string, () => Promise<Table>>;

type Loaded<Group extends keyof typeof onDemand> = Awaited<ReturnType<(typeof onDemand)[Group]>>;
type Methods = typeof methods &
  Loaded<'agentKey'> &
  Loaded<'approver'> &
  Loaded<'page'> &
  Loaded<'receipt'> &
  Loaded<'token'>;

export type MethodName = keyof Methods;
export type Params<Name extends MethodName> = z.input<Methods[Name]['params']>;
export type Result<Name extends MethodName> = Awaited<ReturnType<Methods[Name]['run']>>;

export async function findMethod(name: string): Promise<Method<Bunker>> {
  const [group = ''] = name.split('.');
  const table: Table = Object.hasOwn(onDemand, group) ? await onDemand[group as keyof typeof onDemand]() : methods;
  if (Object.hasOwn(table, name)) return table[name] as Method<Bunker>;
  throw new Failure('The daemon does not know that command. If bunkerd was upgraded, restart the daemon.');
}

export async function invoke(bunker: Bunker, name: string, params: unknown, signal: AbortSignal): Promise<unknown> {
  const method = await findMethod(name);
  return method.run(bunker, parseParams(method.params, params, name), signal);
}
