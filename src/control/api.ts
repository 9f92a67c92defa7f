import type { z } from 'zod';
import type { Bunker } from '../daemon/bunker.js';
import { Failure } from '../failure.js';
import { type Method, parseParams } from './method.js';
import { accountMethods } from './methods/account.js';
import { agentKeyMethods } from './methods/agent-keys.js';
import { approverMethods } from './methods/approvers.js';
import { clientMethods } from './methods/clients.js';
import { deviceMethods } from './methods/devices.js';
import { keyMethods } from './methods/keys.js';
import { logMethods } from './methods/log.js';
import { operationMethods } from './methods/operations.js';
import { pageMethods } from './methods/page.js';
import { pairingMethods } from './methods/pairing.js';
import { pendingMethods } from './methods/pending.js';
import { policyMethods } from './methods/policy.js';
import { receiptMethods } from './methods/receipts.js';
import { relayMethods } from './methods/relays.js';
import { statusMethods } from './methods/status.js';
import { tokenMethods } from './methods/tokens.js';

const methods = {
  ...statusMethods,
  ...keyMethods,
  ...agentKeyMethods,
  ...accountMethods,
  ...deviceMethods,
  ...pairingMethods,
  ...clientMethods,
  ...tokenMethods,
  ...pendingMethods,
  ...approverMethods,
  ...pageMethods,
  ...policyMethods,
  ...logMethods,
  ...receiptMethods,
  ...relayMethods,
  ...operationMethods,
} satisfies Record<string, { run: (bunker: Bunker, params: never, signal: AbortSignal) => unknown }>;

export type MethodName = keyof typeof methods;
export type Params<Name extends MethodName> = z.input<(typeof methods)[Name]['params']>;
export type Result<Name extends MethodName> = Awaited<ReturnType<(typeof methods)[Name]['run']>>;

export function findMethod(name: string): Method<Bunker> {
  if (Object.hasOwn(methods, name)) return methods[name as MethodName] as Method<Bunker>;
  throw new Failure('The daemon does not know that command. If bunkerd was upgraded, restart the daemon.');
}

export async function invoke(bunker: Bunker, name: string, params: unknown, signal: AbortSignal): Promise<unknown> {
  const method = findMethod(name);
  return method.run(bunker, parseParams(method.params, params, name), signal);
}
