import { Failure } from '../failure.js';
import type { Abilities } from '../sorts/sort.js';
import { type KeyRequest, sortOf } from '../sorts/table.js';
import { DEVICE_LIMITS, type Limits, LOCAL_LIMITS } from '../v0/limits.js';
import type { SigningRequest } from '../v0/request.js';
import { serialCapacity } from './nsealr/frames.js';
import { checkSize, NSEALR_LIMITS, parseNsealrRequest, responseBytes, toNsealrRequest } from './nsealr/wire.js';

export interface Route extends Abilities {
  /** Whether the owner must approve each request on the host, whatever the rules say. */
  alwaysAsks: boolean;
}

function fitsNsealr(request: SigningRequest): void {
  parseNsealrRequest(toNsealrRequest(request));
}

/** A device that signs and then cannot send its answer has wasted the owner's review. */
function fitsSerialFrame(request: SigningRequest): void {
  checkSize("the device's answer", responseBytes(toNsealrRequest(request)), serialCapacity('response'));
  fitsNsealr(request);
}

const NSEALR: Limits = { ...NSEALR_LIMITS, kinds: DEVICE_LIMITS.kinds };

const ROUTES = {
  local: { limits: LOCAL_LIMITS, ciphers: true, alwaysAsks: false },
  nsd: { limits: DEVICE_LIMITS, ciphers: true, alwaysAsks: false },
  'nsealr-serial': { limits: NSEALR, ciphers: false, alwaysAsks: false, fits: fitsSerialFrame },
  smartcard: { limits: DEVICE_LIMITS, ciphers: false, alwaysAsks: true },
  qr: { limits: NSEALR, ciphers: false, alwaysAsks: true, fits: fitsNsealr },
  bunker: { limits: DEVICE_LIMITS, ciphers: true, alwaysAsks: false },
} satisfies Record<string, Route>;

export type RouteName = keyof typeof ROUTES;
export type DeviceRouteName = Exclude<RouteName, 'local'>;

export const isRoute = (name: string): name is RouteName => Object.hasOwn(ROUTES, name);

export function parseRoute(name: string): RouteName {
  if (isRoute(name)) return name;
  throw new Failure(`There is no such route. The routes are: ${Object.keys(ROUTES).join(', ')}.`, 'usage');
}

export function parseDeviceRoute(name: string): DeviceRouteName {
  if (isRoute(name) && name !== 'local') return name;
  const routes = Object.keys(ROUTES).filter((route) => route !== 'local');
  throw new Failure(`That is not the route of a device. Those are: ${routes.join(', ')}.`, 'usage');
}

export const routeOf = (name: string): Route => ROUTES[parseRoute(name)];

/** Throws a `Failure` that gives the limit and the actual size. `own` are the identity's limits, over the route's. */
export function checkRoute(name: string, request: KeyRequest, own: Partial<Limits> = {}): void {
  const route = routeOf(name);
  sortOf(request).check(request, Object.assign({}, route, { name, limits: { ...route.limits, ...own } }));
}
