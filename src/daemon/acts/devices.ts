import * as z from 'zod';
import { routeOf } from '../../core/devices/routes.js';
import { Failure } from '../../core/failure.js';
import type { Limits } from '../../core/v0/limits.js';
import { type Parts, requireRunning } from '../bunker.js';
import type { KeyParts } from '../keys/identities.js';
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
  { store, transcript, changes }: Parts<'store' | 'transcript' | 'changes'>,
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
    transcript.change('key.limits', { identity, detail: JSON.stringify(limits) });
  });
  changes.emit('keys');
  return identity;
}

export const deviceMethods = {
  'key.attach': change(
    z.object({ name: z.string(), route: z.string(), target: z.string().optional(), aid: z.string().optional() }),
    async (parts: Parts<keyof KeyParts | 'signers'>, params, signal) => {
      const { attach } = await import('../keys/attach.js');
      const { identity, ...found } = await attach(parts, params, signal);
      const { ciphers, alwaysAsks } = routeOf(identity.route);
      const { limits } = limitsView(identity);
      const target = String(identity.settings.target);
      return { ...keyView(parts, identity), target, ...found, ciphers, alwaysAsks, limits };
    },
  ),

  /** What devices that are being attached are waiting for, such as a link that the owner must open. */
  'device.attaching': query(z.object({}), ({ signers }: Parts<'signers'>) => signers.devices.attaching()),

  'key.limits': query(z.object({ name: z.string().optional() }), ({ store }: Parts<'store'>, { name }) =>
    limitsView(resolveIdentity(store, name)),
  ),

  'key.setLimits': change(
    z.object({ name: z.string().optional(), limits: limitsSchema.partial(), reset: z.boolean().optional() }),
    (parts: Parts<'store' | 'transcript' | 'changes'>, { name, limits, reset }) => {
      const identity = resolveIdentity(parts.store, name);
      return limitsView(setLimits(parts, identity, { ...(reset ? {} : identity.limits), ...limits }));
    },
  ),

  'qr.list': query(z.object({}), async (parts: Parts<'store' | 'signers'>) => {
    const desk = await requireRunning(parts).signers.devices.qr();
    return desk.list().map((prompt) => ({ ...prompt, key: getIdentity(parts.store, prompt.pubkey)?.name ?? '' }));
  }),

  'qr.answer': query(z.object({ text: z.string() }), async (parts: Parts<'signers'>, { text }) =>
    (await requireRunning(parts).signers.devices.qr()).answer(text),
  ),
};
