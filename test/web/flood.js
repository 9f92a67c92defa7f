// Strangers who send many requests on each connection and read nothing, and what that costs a process.
import { readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { onCleanup } from '../support/cleanup.js';

/** Resolves once each connection has sent all that the server will take. `request` gets the connection's number. */
export function flood(port, request, { connections = 250, requests = 5000 } = {}) {
  const send = (_, index) =>
    new Promise((resolve) => {
      const socket = connect(port, '127.0.0.1').pause().on('error', resolve);
      socket.write(request(index).repeat(requests), resolve);
      onCleanup(() => socket.destroy());
    });
  return Promise.all(Array.from({ length: connections }, send));
}

/** The most that it has ever held, in MiB. */
export const peakMemoryOf = (pid) =>
  Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1]) / 1024;

/** The process that serves this home's page, if there is one just now. */
export function pageProcessOf(home) {
  const { pid } = home.daemon.child;
  return Number(readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8').split(' ')[0]) || undefined;
}
