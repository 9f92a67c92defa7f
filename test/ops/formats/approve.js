// For make.sh: enrols a passkey with the daemon of BUNKERD_HOME, and has it approve the first request that waits.
import { setTimeout as sleep } from 'node:timers/promises';
import { connectToDaemon } from '../../../dist/daemon/control/client.js';
import { pathsIn } from '../../../dist/daemon/home/paths.js';
import { Passkey } from '../../support/passkey.js';

const { call, close } = await connectToDaemon(pathsIn(process.env.BUNKERD_HOME));
const passkey = new Passkey();
const { origin, hash } = new URL((await call('approver.invite', { name: 'phone', type: 'passkey' })).url);
const token = hash.slice(1);
const { options } = await call('page.enrolmentOptions', { token });
const { secret: login } = await call('page.enrol', { token, response: passkey.create(options, origin) });

while ((await call('pending.list', {})).length === 0) await sleep(50);
const params = { effect: 'allow', items: await call('pending.list', {}) };
const prompt = await call('page.act', { login, method: 'pending.decide', params });
await call('page.confirm', { login, response: passkey.get(prompt.passkey, origin) });
await close();
