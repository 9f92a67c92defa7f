import { z } from 'zod';
import { addRelay, listRelays, removeRelay } from '../../daemon/wire/relays.js';
import { change, query } from '../method.js';

const target = z.object({ url: z.string() });

export const relayMethods = {
  'relay.list': query(z.object({}), listRelays),
  'relay.add': change(target, (bunker, { url }) => addRelay(bunker, url)),
  'relay.remove': change(target, (bunker, { url }) => removeRelay(bunker, url)),
};
