// For make.sh: enrols a passkey with the daemon of BUNKERD_HOME, and has it approve the first request that waits.
import { setTimeout as sleep } from 'node:timers/promises';
import { connectToDaemon } from '../../../dist/daemon/control/client.js';
import { pathsIn } from '../../../dist/daemon/home/paths.js';
import { decision, Visitor } from '../../web/visitor.js';

const { call, close } = await connectToDaemon(pathsIn(process.env.BUNKERD_HOME));
const { page } = await call('status', {});
const phone = await Visitor.enrolled({ call, page, webPort: new URL(page).port }, 'phone');

while ((await call('pending.list', {})).length === 0) await sleep(50);
await phone.widen('pending.decide', decision('allow', await call('pending.list', {})));
await close();
