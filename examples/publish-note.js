// A CI job that publishes a note. It holds a token in BUNKERD_URI, and no key.
import { connect } from 'bunkerd/client';
import { Relay } from 'nostr-tools/relay';

const bunker = await connect();
const note = await bunker.signEvent({ kind: 1, content: `Released ${process.env.VERSION}` });
const relay = await Relay.connect(`${process.env.RELAY_URL}`);
await relay.publish(note).finally(() => relay.close());
