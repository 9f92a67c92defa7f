import * as z from 'zod';
import type { RelayParts } from '../../daemon/wire/relays.js';
import { addRelay, listRelays, removeRelay } from '../../daemon/wire/relays.js';
import { change, query } from '../method.js';

const target = z.object({ url: z.string() });

export const relayMethods = {
  'relay.list': query(z.object({}), listRelays),
  'relay.add': change(target, (parts: RelayParts, { url }) => addRelay(parts, url)),
  'relay.remove': change(target, (parts: RelayParts, { url }) => removeRelay(parts, url)),
};
