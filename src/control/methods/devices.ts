import { z } from 'zod';
import { type Bunker, requireRunning } from '../../daemon/bunker.js';
import { Failure } from '../../failure.js';
import type { Limits } from '../../request/limits.js';
import { routeOf } from '../../signers/routes.js';
import { getIdentity, type Identity, resolveIdentity, updateIdentity } from '../../store/identities.js';
import { change, query } from '../method.js';
import { keyView } from './keys.js';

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

function setLimits({ store, transcript, changes }: Bunker, old: Identity, limits: Partial<Limits>): Identity {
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
    async (bunker, params, signal) => {
      const { attach } = await import('../../daemon/keys/attach.js');
      const { identity, ...found } = await attach(bunker, params, signal);
      const { ciphers, alwaysAsks } = routeOf(identity.route);
      const { limits } = limitsView(identity);
      const target = String(identity.settings.target);
      return { ...keyView(bunker, identity), target, ...found, ciphers, alwaysAsks, limits };
    },
  ),

  /** What devices that are being attached are waiting for, such as a link that the owner must open. */
  'device.attaching': query(z.object({}), ({ signers }) => signers.devices.attaching()),

  'key.limits': query(z.object({ name: z.string().optional() }), ({ store }, { name }) =>
    limitsView(resolveIdentity(store, name)),
  ),

  'key.setLimits': change(
    z.object({ name: z.string().optional(), limits: limitsSchema.partial(), reset: z.boolean().optional() }),
    (bunker, { name, limits, reset }) => {
      const identity = resolveIdentity(bunker.store, name);
      return limitsView(setLimits(bunker, identity, { ...(reset ? {} : identity.limits), ...limits }));
    },
  ),

  'qr.list': query(z.object({}), async (bunker) => {
    const desk = await requireRunning(bunker).signers.devices.qr();
    return desk.list().map((prompt) => ({ ...prompt, key: getIdentity(bunker.store, prompt.pubkey)?.name ?? '' }));
  }),

  'qr.answer': query(z.object({ text: z.string() }), async (bunker, { text }) =>
    (await requireRunning(bunker).signers.devices.qr()).answer(text),
  ),
};
