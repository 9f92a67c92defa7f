import * as z from 'zod';
import { routeOf } from '../../core/devices/routes.js';
import { Failure } from '../../core/failure.js';
import type { Limits } from '../../core/v0/limits.js';
import { type Parts, requireRunning } from '../bunker.js';
import { getIdentity, type Identity, resolveIdentity, updateIdentity } from '../store/identities.js';
import { keyView } from './keys.js';
import { change, query } from './row.js';

const count = z.int().nonnegative();
const SIZES = ['eventBytes', 'contentBytes', 'tags', 'tagFields', 'tagBytes', 'totalTagBytes'] as const;
const limitsSchema = z.object({
  eventBytes: count,
  contentBytes: count,
  tags: count,
  tagFields: count,
  tagBytes: count,
  totalTagBytes: count,
  kinds: z.array(z.tuple([count, count])).min(1),
  nfc: z.boolean(),
}) satisfies z.ZodType<Limits>;

/** `own` is the part of `limits` that the owner set. */
function limitsView({ name, pubkey, route, limits: own }: Identity) {
  return { name, pubkey, route, limits: { ...routeOf(route).limits, ...own }, own };
}

function setLimits(
  { store, record, changes }: Parts<'store' | 'record' | 'changes'>,
  old: Identity,
  limits: Partial<Limits>,
): Identity {
  const route = routeOf(old.route);
  const over = route.fits && SIZES.find((size) => (limits[size] ?? 0) > route.limits[size]);
  if (over) {
    throw new Failure(`The device itself takes no more than ${route.limits[over]}, so ${limits[over]} cannot be set.`);
  }
  const identity = { ...old, limits };
  store.commit(() => {
    updateIdentity(store, identity);
    record('key.limits', { identity, detail: JSON.stringify(limits) });
  });
  changes.emit('keys');
  return identity;
}

export const deviceActs = {
  'key.attach': change(
    'terminal',
    z.object({ name: z.string(), route: z.string(), target: z.string().optional(), aid: z.string().optional() }),
    async (parts, params) => {
      const { attach } = await import('../keys/attach.js');
      const { identity, ...found } = await attach(parts, params, parts.signal);
      const { ciphers, alwaysAsks } = routeOf(identity.route);
      const { limits } = limitsView(identity);
      const target = String(identity.settings.target);
      return { ...keyView(parts, identity), target, ...found, ciphers, alwaysAsks, limits };
    },
  ),

  /** What devices that are being attached are waiting for, such as a link that the owner must open. */
  'device.attaching': query('terminal', z.object({}), ({ signers }) => signers.devices.attaching()),

  'key.limits': query('terminal', z.object({ name: z.string().optional() }), ({ store }, { name }) =>
    limitsView(resolveIdentity(store, name)),
  ),

  'key.setLimits': change(
    'terminal',
    z.object({ name: z.string().optional(), limits: limitsSchema.partial(), reset: z.boolean().optional() }),
    (parts, { name, limits, reset }) => {
      const identity = resolveIdentity(parts.store, name);
      return limitsView(setLimits(parts, identity, { ...(reset ? {} : identity.limits), ...limits }));
    },
  ),

  'qr.list': query('terminal', z.object({}), async (parts) => {
    const desk = await requireRunning(parts).signers.devices.qr();
    return desk.list().map((prompt) => ({ ...prompt, key: getIdentity(parts.store, prompt.pubkey)?.name ?? '' }));
  }),

  'qr.answer': query('terminal', z.object({ text: z.string() }), async (parts, { text }) =>
    (await requireRunning(parts).signers.devices.qr()).answer(text),
  ),
};
