// An agent that calls an API. It holds a token in BUNKERD_URI, and the bunker holds the key "crawler".
import { connect } from 'bunkerd/client';

const { fetch } = await connect({ agentKey: 'crawler' });
const order = { headers: { 'content-type': 'application/json' }, body: JSON.stringify({ item: 'tea' }) };
const response = await fetch(`${process.env.API_URL}/orders`, { method: 'POST', ...order });
console.log(response.status, await response.text());
